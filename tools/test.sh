# shellcheck shell=bash
# ./dev test                 Run every test. Those on network namespaces need root, and are skipped without it.
need build test package bench
build default
ctest --test-dir build --output-on-failure --no-tests=error -j "$(nproc)"
"$PYTHON" -m pytest tests

build asan
ctest --test-dir build/asan --output-on-failure --no-tests=error -j "$(nproc)"

build tsan threads_tests
ctest --test-dir build/tsan --output-on-failure --no-tests=error -R threads
