# Whoever has built the program can install everything.
add_dependencies(sosgate sosgate_library)

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME program)
install(TARGETS sosgate)
install(FILES sosgate.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES completion.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME sosgate)
install(FILES alerts.yml dashboard.json hep.lua DESTINATION ${CMAKE_INSTALL_DATADIR}/sosgate)
install(DIRECTORY ../examples TYPE DOC)
install(DIRECTORY ../docs/ TYPE DOC)
