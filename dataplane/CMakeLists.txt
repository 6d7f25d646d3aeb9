find_package(Boost 1.81 CONFIG REQUIRED)
find_package(Threads REQUIRED)
pkg_check_modules(dpdk REQUIRED libdpdk)
pkg_check_modules(bpf REQUIRED IMPORTED_TARGET libbpf libmnl)
find_program(SOSGATE_BPF_COMPILER NAMES clang-19 clang REQUIRED)
# The other linkers cannot make an object from data alone.
find_program(SOSGATE_GNU_LINKER NAMES ld.bfd REQUIRED)

# DPDK for the code that includes its headers. They are not clean under our warnings, so they count as system headers.
add_library(dpdk INTERFACE)
target_include_directories(dpdk SYSTEM INTERFACE ${dpdk_INCLUDE_DIRS})
list(FILTER dpdk_CFLAGS_OTHER INCLUDE REGEX "^-m")
# Its -march names an old processor, and code tuned for that one is slow on today's.
target_compile_options(dpdk INTERFACE ${dpdk_CFLAGS_OTHER} -mtune=generic "SHELL:-include rte_config.h")
target_compile_definitions(dpdk INTERFACE ALLOW_EXPERIMENTAL_API)
target_link_libraries(dpdk INTERFACE rte_eal rte_ethdev rte_mbuf rte_mempool rte_net_ring rte_pci rte_rcu rte_ring)
# A library of its own from DPDK 23.11 on.
if(rte_log IN_LIST dpdk_LIBRARIES)
  target_link_libraries(dpdk INTERFACE rte_log)
endif()

# The BPF program, linked in as data.
add_custom_command(
  OUTPUT bypass_bpf.o
  BYPRODUCTS bypass.bpf
  COMMAND ${SOSGATE_BPF_COMPILER} -target bpf -O2 -g -fdebug-prefix-map=${PROJECT_SOURCE_DIR}=. -Wall -Wextra
          $<$<BOOL:${SOSGATE_WERROR}>:-Werror> -I${PROJECT_SOURCE_DIR} -idirafter /usr/include/${CMAKE_LIBRARY_ARCHITECTURE}
          -c ${CMAKE_CURRENT_SOURCE_DIR}/kernel/bypass.bpf.c -o bypass.bpf
  COMMAND ${SOSGATE_GNU_LINKER} -r -z noexecstack -b binary bypass.bpf -o bypass_bpf.o
  DEPENDS kernel/bypass.bpf.c kernel/bypass_state.h
  COMMAND_EXPAND_LISTS VERBATIM)

sosgate_sources(sources)
add_library(sosgate_dataplane STATIC ${sources} bypass_bpf.o)
# It is only ever part of a program, so a mempool's cache can be found without a call for the thread's number.
target_compile_options(sosgate_dataplane PRIVATE -ftls-model=initial-exec)
target_link_libraries(sosgate_dataplane PUBLIC sosgate_classifier Threads::Threads
                      PRIVATE dpdk Boost::headers PkgConfig::bpf)
