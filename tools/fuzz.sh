# shellcheck shell=bash
# ./dev fuzz [SECONDS]       Run the five fuzz targets side by side under ASan and UBSan, for 600 seconds by default.
need build test
build fuzz fuzzer
printf '%s\n' sip frames tcp lists policy |
  xargs -P 5 -I {} bash -c "bash tests/fuzz/run.sh build/fuzz/fuzzer {} -max_total_time=${1:-600} >build/fuzz/{}.log 2>&1" ||
  failed=1
grep -E 'DONE|ERROR|runtime error|what\(\)|Test unit written' build/fuzz/*.log
exit "${failed:-0}"
