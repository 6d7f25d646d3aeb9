add_library(sosgate_files STATIC files.cpp)
target_link_libraries(sosgate_files PUBLIC sosgate_classifier)

# Shared, so that its users need none of the classifier's dependencies to build. It exports only include/sosgate/.
add_library(sosgate_library SHARED classifier.cpp)
add_library(sosgate::classifier ALIAS sosgate_library)
target_sources(sosgate_library PUBLIC FILE_SET HEADERS BASE_DIRS ../include FILES ../include/sosgate/classifier.h)
target_compile_features(sosgate_library INTERFACE cxx_std_17)
target_link_libraries(sosgate_library PRIVATE sosgate_files)
target_link_options(sosgate_library PRIVATE LINKER:--exclude-libs,ALL)
set_target_properties(sosgate_library PROPERTIES
  OUTPUT_NAME sosgate
  EXPORT_NAME classifier
  CXX_VISIBILITY_PRESET hidden
  VERSION ${PROJECT_VERSION}
  SOVERSION 0)

include(CMakePackageConfigHelpers)
write_basic_package_version_file(sosgateConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/sosgate)
install(TARGETS sosgate_library EXPORT sosgate LIBRARY COMPONENT library FILE_SET HEADERS COMPONENT library
        INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT sosgate NAMESPACE sosgate:: FILE sosgateConfig.cmake DESTINATION ${package_folder} COMPONENT library)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/sosgateConfigVersion.cmake DESTINATION ${package_folder} COMPONENT library)
