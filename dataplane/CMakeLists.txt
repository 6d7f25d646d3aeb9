find_package(Boost 1.81 CONFIG REQUIRED)
find_package(Threads REQUIRED)
pkg_check_modules(dpdk REQUIRED libdpdk)
pkg_check_modules(xdp REQUIRED IMPORTED_TARGET libxdp libbpf)

# DPDK for the code that includes its headers. They are not clean under our warnings, so they count as system headers.
add_library(dpdk INTERFACE)
target_include_directories(dpdk SYSTEM INTERFACE ${dpdk_INCLUDE_DIRS})
list(FILTER dpdk_CFLAGS_OTHER INCLUDE REGEX "^-m")
# Its -march names an old processor, and code tuned for that one is slow on today's.
target_compile_options(dpdk INTERFACE ${dpdk_CFLAGS_OTHER} -mtune=generic "SHELL:-include rte_config.h")
target_compile_definitions(dpdk INTERFACE ALLOW_EXPERIMENTAL_API)
target_link_libraries(dpdk INTERFACE rte_eal rte_ethdev rte_mbuf rte_mempool rte_net_ring rte_pci rte_rcu rte_ring)

sosgate_sources(sources)
add_library(sosgate_dataplane STATIC ${sources})
# It is only ever part of a program, so a mempool's cache can be found without a call for the thread's number.
target_compile_options(sosgate_dataplane PRIVATE -ftls-model=initial-exec)
target_link_libraries(sosgate_dataplane PUBLIC sosgate_classifier Threads::Threads
                      PRIVATE dpdk Boost::headers PkgConfig::xdp)
