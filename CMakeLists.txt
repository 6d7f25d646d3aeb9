cmake_minimum_required(VERSION 3.25)
project(sosgate VERSION 0.3.0 LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

option(SOSGATE_PROGRAM "Build the sosgate program, which needs DPDK" ${PROJECT_IS_TOP_LEVEL})
option(SOSGATE_TESTS "Build the tests" OFF)
option(SOSGATE_BENCH "Build the load generator and the benchmarks" OFF)
option(SOSGATE_FUZZ "Build the fuzzers with the tests, which needs Clang" OFF)
option(SOSGATE_WERROR "Treat warnings as errors" OFF)

add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wnon-virtual-dtor -Wno-missing-field-initializers
                    $<$<BOOL:${SOSGATE_WERROR}>:-Werror>)
# Without this, position-independent code inlines no function that has external linkage.
add_compile_options(-fno-semantic-interposition)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # GCC 12 raises this inside std::string on correct code (GCC bug 105329).
  add_compile_options(-Wno-restrict)
  # In a unity build it takes every source file for a header.
  add_compile_options(-Wno-subobject-linkage)
  if(CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
    # It would clear and copy our records with `rep` instructions, which are slow to start.
    add_compile_options(-mstringop-strategy=libcall)
  endif()
endif()

# For code off the packet path, in place of -O2, which takes longer to compile. A build at -O0 stays there.
function(sosgate_optimise_less target level)
  string(TOUPPER "${CMAKE_BUILD_TYPE}" type)
  if(CMAKE_CXX_FLAGS_${type} MATCHES "-O[23]")
    target_compile_options(${target} PRIVATE ${level})
  endif()
endfunction()

# Sets OUT to every .cpp file at or below the current folder.
macro(sosgate_sources OUT)
  file(GLOB_RECURSE ${OUT} CONFIGURE_DEPENDS *.cpp)
endmacro()

include(GNUInstallDirs)
find_package(PkgConfig REQUIRED)

add_subdirectory(classifier)
add_subdirectory(library)
if(SOSGATE_PROGRAM)
  add_subdirectory(dataplane)
  add_subdirectory(control)
  add_subdirectory(cli)
  add_subdirectory(deploy)
endif()
if(SOSGATE_BENCH)
  add_subdirectory(bench)
endif()
if(SOSGATE_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
