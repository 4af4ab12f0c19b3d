#!/usr/bin/env bash
# Imports between the folders of each crate go one way.
set -euo pipefail

python3 .ci/import_cycles.py nnue-{core,train,tools}/src

# The check must find a cycle, even one that runs through a re-export.
copy=$(mktemp -d)
trap 'rm -r "$copy"' EXIT
cp -r nnue-core/src/. "$copy"
echo 'use crate::{Color, Network};' >>"$copy/board/square.rs"
if python3 .ci/import_cycles.py "$copy" 2>"$copy/found"; then exit 1; fi
grep -q 'board/square uses crate::Network' "$copy/found"
