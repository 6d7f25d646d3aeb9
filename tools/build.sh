# shellcheck shell=bash
# ./dev build [TARGET...]    Build build/sosgate, or these targets.
need build
build default "${@:-sosgate}"
