find_package(CLI11 REQUIRED)
pkg_check_modules(xdp REQUIRED IMPORTED_TARGET libxdp libbpf)

file(GLOB sources CONFIGURE_DEPENDS traffic/*.cpp trunk/*.cpp rigs/*.cpp)
add_library(sosgate_traffic STATIC ${sources})
target_link_libraries(sosgate_traffic PUBLIC sosgate_dataplane PRIVATE dpdk PkgConfig::xdp)

file(GLOB sources CONFIGURE_DEPENDS load/*.cpp selftest/*.cpp)
add_executable(sosgate-load ${sources})
target_link_libraries(sosgate-load PRIVATE sosgate_traffic sosgate_control CLI11::CLI11 dpdk)
# No measured traffic is made here. At -O0, its copies of std::string's functions would be linked in place of the
# generator's own.
sosgate_optimise_less(sosgate-load -O1)

# The peers are installed by the commands that need them, so a plain build goes without.
find_package(benchmark QUIET)
pkg_check_modules(peers QUIET IMPORTED_TARGET sofia-sip-ua libosip2)
if(benchmark_FOUND AND peers_FOUND)
  file(GLOB sources CONFIGURE_DEPENDS pairs/*.cpp)
  add_executable(sosgate-bench ${sources})
  target_link_libraries(sosgate-bench PRIVATE sosgate_traffic benchmark::benchmark PkgConfig::peers dpdk)
endif()
