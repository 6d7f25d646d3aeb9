find_package(Boost 1.81 CONFIG REQUIRED)
find_package(fmt REQUIRED)
find_package(hwy REQUIRED)
find_package(tl-expected REQUIRED)
find_package(tomlplusplus REQUIRED)
pkg_check_modules(re2 REQUIRED IMPORTED_TARGET re2)

sosgate_sources(sources)
add_library(sosgate_classifier STATIC ${sources})
target_include_directories(sosgate_classifier PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
target_link_libraries(sosgate_classifier
  PUBLIC fmt::fmt tl::expected
  PRIVATE Boost::headers hwy::hwy tomlplusplus::tomlplusplus PkgConfig::re2)
# Highway includes this file into itself.
set_source_files_properties(sip/scan_simd.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
