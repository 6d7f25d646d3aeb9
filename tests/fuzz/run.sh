#!/usr/bin/env bash
# Usage: run.sh FUZZER TARGET [LIBFUZZER OPTION...]
# The corpus and any finding go beside the program.
set -euo pipefail
folder=$(dirname "$1")/fuzzing/$2
mkdir -p "$folder/corpus"
SOSGATE_FUZZ_TARGET=$2 SOSGATE_FUZZ_SEEDS=$folder/corpus exec "$1" -max_len=6000 -timeout=60 -rss_limit_mb=4096 \
  -print_final_stats=1 -print_funcs=0 -artifact_prefix="$folder/" "${@:3}" "$folder/corpus"
