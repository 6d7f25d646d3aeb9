# shellcheck shell=bash
# ./dev demo                 Replay calls behind a P-CSCF, and write a survey and a report. It needs no NIC and no root.
need build
build default sosgate
"$PYTHON" tools/demo.py build/sosgate examples/behind-pcscf.toml build/demo
