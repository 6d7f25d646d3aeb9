find_package(nlohmann_json REQUIRED)

sosgate_sources(sources)
add_library(sosgate_control STATIC ${sources})
target_link_libraries(sosgate_control PUBLIC sosgate_classifier nlohmann_json::nlohmann_json)
