# shellcheck shell=bash
# ./dev test                 Run the tests on the default build. Those on network namespaces need root, and are skipped without it.
need build test guide package bench
build default
ctest --test-dir build --output-on-failure --no-tests=error -j "$(nproc)"
"$PYTHON" -m pytest tests
