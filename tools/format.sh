# shellcheck shell=bash
# ./dev format               Apply clang-format.
need lint
git ls-files -z --cached --others --exclude-standard '*.h' '*.c' '*.cpp' | xargs -0 clang-format-19 -i
