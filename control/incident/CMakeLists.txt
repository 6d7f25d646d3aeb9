find_package(simdjson REQUIRED)

sosgate_sources(sources)
add_library(sosgate_incident STATIC ${sources})
target_link_libraries(sosgate_incident PUBLIC sosgate_survey PRIVATE simdjson::simdjson)
