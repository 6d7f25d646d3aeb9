find_package(Boost 1.81 CONFIG REQUIRED)
find_package(CURL REQUIRED)
find_package(OpenSSL REQUIRED COMPONENTS Crypto)

# Asio and Beast are slow to compile, so only this target sees them.
sosgate_sources(sources)
add_library(sosgate_io STATIC ${sources})
target_link_libraries(sosgate_io PUBLIC sosgate_classifier PRIVATE Boost::headers CURL::libcurl OpenSSL::Crypto)
sosgate_optimise_less(sosgate_io -Og)
