pkg_check_modules(prometheus REQUIRED IMPORTED_TARGET prometheus-cpp-core)
pkg_check_modules(systemd REQUIRED IMPORTED_TARGET libsystemd)

file(GLOB sources CONFIGURE_DEPENDS *.cpp ../state/*.cpp)
add_library(sosgate_node STATIC ${sources})
target_compile_definitions(sosgate_node PRIVATE SOSGATE_VERSION="${PROJECT_VERSION}")
target_link_libraries(sosgate_node PUBLIC sosgate_control sosgate_io PRIVATE PkgConfig::prometheus PkgConfig::systemd)
sosgate_optimise_less(sosgate_node -O1)
