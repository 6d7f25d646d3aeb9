# shellcheck shell=bash
# ./dev demo [--live]        Replay calls behind a P-CSCF, and write a survey and a report. With --live, as root: serve Kamailio, and be killed.
case "$*" in
  "")
    need build
    build default sosgate
    "$PYTHON" tools/demo.py build/sosgate examples/behind-pcscf.toml build/demo
    echo
    echo "To see it serve a real Kamailio, and what a crash costs: sudo ./dev demo --live"
    ;;
  --live)
    need build live
    build default sosgate
    "$PYTHON" tools/live_demo.py build/sosgate examples/kamailio
    ;;
  *)
    echo "Usage: ./dev demo [--live]" >&2
    exit 2
    ;;
esac
