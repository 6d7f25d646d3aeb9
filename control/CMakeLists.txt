find_package(nlohmann_json REQUIRED)
pkg_check_modules(pcap REQUIRED IMPORTED_TARGET libpcap)
pkg_check_modules(archive REQUIRED IMPORTED_TARGET libarchive)

file(GLOB sources CONFIGURE_DEPENDS capture/*.cpp page/*.cpp report/*.cpp)
add_library(sosgate_control STATIC ${sources})
target_link_libraries(sosgate_control PUBLIC sosgate_dataplane sosgate_files nlohmann_json::nlohmann_json
                      PRIVATE PkgConfig::archive PkgConfig::pcap)

add_subdirectory(incident)
add_subdirectory(io)
add_subdirectory(node)
add_subdirectory(survey)
