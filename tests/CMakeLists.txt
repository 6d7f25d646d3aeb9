find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)

# The tests themselves need no optimisation, and build several times faster without.
add_compile_options(-O0)
if(SOSGATE_FUZZ)
  # Only the product's coverage guides the fuzzer.
  add_compile_options(-fno-sanitize=fuzzer-no-link)
endif()

file(GLOB support CONFIGURE_DEPENDS support/*.cpp)
add_library(test_support STATIC ${support})
target_compile_definitions(test_support PUBLIC SOSGATE_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(test_support PUBLIC sosgate_dataplane)

# One program for each folder of C++ tests.
function(sosgate_test_folder name)
  file(GLOB sources CONFIGURE_DEPENDS ${name}/*.cpp)
  add_executable(${name}_tests ${sources})
  target_link_libraries(${name}_tests PRIVATE test_support GTest::gmock GTest::gtest_main rapidcheck ${ARGN})
  add_test(NAME ${name} COMMAND ${name}_tests --gtest_brief=1)
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "RC_PARAMS=seed=112" TIMEOUT 1200)
endfunction()

sosgate_test_folder(classifier sosgate_node)
sosgate_test_folder(handset sosgate_control)
sosgate_test_folder(dataplane)
sosgate_test_folder(threads)

if(SOSGATE_FUZZ)
  target_compile_options(test_support PRIVATE -O1)
  # One program; the variable SOSGATE_FUZZ_TARGET says what it feeds.
  file(GLOB sources CONFIGURE_DEPENDS fuzz/*.cpp)
  add_executable(fuzzer ${sources})
  target_link_libraries(fuzzer PRIVATE test_support sosgate_survey -fsanitize=fuzzer)
  foreach(target IN ITEMS sip frames tcp lists policy captures mirror)
    add_test(NAME fuzz_${target} COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/fuzz/run.sh $<TARGET_FILE:fuzzer> ${target}
                                         -runs=600 -seed=112 -verbosity=0)
  endforeach()
endif()
