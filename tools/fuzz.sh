# shellcheck shell=bash
# ./dev fuzz [SECONDS [TARGET...]]  Fuzz each of sip, frames, tcp, lists and policy under ASan and UBSan; 600 s by default.
need build test
build fuzz fuzzer
targets=("${@:2}")
((${#targets[@]})) || targets=(sip frames tcp lists policy)
for target in "${targets[@]}"; do
  bash tests/fuzz/run.sh build/fuzz/fuzzer "$target" -max_total_time="${1:-600}" -verbosity=0
done
