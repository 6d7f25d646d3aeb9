# shellcheck shell=bash
# ./dev lint [PATTERN]       Run the formatters and linters; clang-tidy on the targets that match PATTERN.
need build lint bench
each() { git ls-files -z --cached --others --exclude-standard -- "$@"; }

each '*.h' '*.c' '*.cpp' | xargs -0 clang-format-19 --dry-run --Werror
each dev .ci/run '*.sh' '*.bash' 'deploy/debian/p*rm' 'deploy/debian/p*inst' tests/vm/in_guest/editor | xargs -0 shellcheck -x
each '*.py' | xargs -0r "$PYTHON" -m flake8
each '*.py' ':!tests' | xargs -0r "$PYTHON" -m mypy --cache-dir build/mypy

# BPF has no memcpy_s, which that check asks for.
clang-tidy-19 --quiet --checks='-*.DeprecatedOrUnsafeBufferHandling' dataplane/kernel/*.c -- \
  -target bpf -I. -idirafter "/usr/include/$(gcc -dumpmachine)" 2>&1 |
  { grep -Ev 'warnings? generated' || true; }

cmake --preset lint --log-level=WARNING >/dev/null
# The generated unity files of the tests take the tests' own settings.
cp tests/.clang-tidy build/lint/tests/
"$PYTHON" /usr/bin/run-clang-tidy-19 -quiet -p build/lint -j "${SOSGATE_JOBS:-$(nproc)}" "${1:-.}" 2>&1 |
  { grep -Ev '^$|warnings? generated' || true; }
