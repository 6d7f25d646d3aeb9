find_package(Boost 1.81 CONFIG REQUIRED)
find_package(fmt REQUIRED)
find_package(hwy REQUIRED)
find_package(ICU REQUIRED COMPONENTS uc)
find_package(tl-expected REQUIRED)
find_package(tomlplusplus REQUIRED)
pkg_check_modules(re2 REQUIRED IMPORTED_TARGET re2)

sosgate_sources(sources)
add_library(sosgate_classifier STATIC ${sources})
target_include_directories(sosgate_classifier PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
target_link_libraries(sosgate_classifier
  PUBLIC fmt::fmt tl::expected
  PRIVATE Boost::headers hwy::hwy ICU::uc tomlplusplus::tomlplusplus PkgConfig::re2)

# The built-in table, as the bytes of an array.
file(READ loader/builtin_numbers.toml table HEX)
string(REGEX REPLACE ".." "0x\\0," table "${table}")
file(CONFIGURE OUTPUT builtin_numbers.inc CONTENT "${table}\n")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS loader/builtin_numbers.toml)
target_include_directories(sosgate_classifier PRIVATE ${CMAKE_CURRENT_BINARY_DIR})

# Two translation units in a unity build: the packet path, which gains by inlining across its files, and the rest.
# Highway includes its file into itself, so that one stands alone.
set_target_properties(sosgate_classifier PROPERTIES UNITY_BUILD_MODE GROUP)
file(GLOB packet_path base/address.cpp decision/*.cpp prefilter/*.cpp sessions/*.cpp sip/*.cpp tables/*.cpp
     policy/areas.cpp policy/dialled.cpp policy/networks.cpp policy/mcc_table.cpp policy/number_lists.cpp policy/patterns.cpp policy/place.cpp policy/policy.cpp)
set_source_files_properties(${sources} PROPERTIES UNITY_GROUP files)
set_source_files_properties(${packet_path} PROPERTIES UNITY_GROUP packet_path)
set_source_files_properties(sip/scan_simd.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
