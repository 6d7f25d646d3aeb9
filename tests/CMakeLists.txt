find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)

# The tests themselves need no optimisation, and build several times faster without.
add_compile_options(-O0)

file(GLOB support CONFIGURE_DEPENDS support/*.cpp)
add_library(test_support STATIC ${support})
target_compile_definitions(test_support PUBLIC SOSGATE_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(test_support PUBLIC sosgate_control GTest::gtest GTest::gmock rapidcheck)

# One program for each folder of C++ tests.
function(sosgate_test_folder name)
  file(GLOB sources CONFIGURE_DEPENDS ${name}/*.cpp)
  add_executable(${name}_tests ${sources})
  target_link_libraries(${name}_tests PRIVATE test_support GTest::gtest_main ${ARGN})
  add_test(NAME ${name} COMMAND ${name}_tests --gtest_brief=1)
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "RC_PARAMS=seed=112" TIMEOUT 300)
endfunction()

sosgate_test_folder(classifier)
sosgate_test_folder(handset)
sosgate_test_folder(dataplane)
