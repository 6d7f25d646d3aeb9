find_package(CLI11 REQUIRED)

sosgate_sources(sources)
add_executable(sosgate ${sources})
target_compile_definitions(sosgate PRIVATE SOSGATE_VERSION="${PROJECT_VERSION}")
target_link_libraries(sosgate PRIVATE sosgate_node sosgate_incident CLI11::CLI11)
# Nothing here is on the packet path, and optimising CLI11 and nlohmann-json takes most of the build time.
sosgate_optimise_less(sosgate -O1)
