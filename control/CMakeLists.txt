find_package(nlohmann_json REQUIRED)
pkg_check_modules(pcap REQUIRED IMPORTED_TARGET libpcap)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(sosgate_control STATIC ${sources})
target_link_libraries(sosgate_control PUBLIC sosgate_dataplane nlohmann_json::nlohmann_json PRIVATE PkgConfig::pcap)

add_subdirectory(io)
add_subdirectory(node)
