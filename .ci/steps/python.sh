#!/usr/bin/env bash
# Every Python file is formatted, free of lints and fully typed.
set -euo pipefail
source .ci/lib.sh
need_packages git
# mypy reads the types of what the scripts import.
need_python_packages ruff==0.17.8 mypy==2.5.0 chess==2.0.0 numpy==2.4.6 pytest==9.2.0

mapfile -t files < <(git ls-files '*.py' '*.pyi')
"$VENV/ruff" format --no-cache --line-length 120 --diff "${files[@]}"
"$VENV/ruff" check --no-cache --line-length 120 "${files[@]}"
"$VENV/mypy" --strict --cache-dir target/mypy "${files[@]}"
