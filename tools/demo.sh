# shellcheck shell=bash
# ./dev demo                 Push three handset-like calls through the DPDK pipeline. It needs no NIC and no root.
need build
build default sosgate
"$PYTHON" tools/demo.py build/sosgate examples/policy.toml build/demo
