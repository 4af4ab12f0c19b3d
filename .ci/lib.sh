# Helpers for .ci/run and the scripts in .ci/steps, which run from the repository root.

# Installs those of the Debian packages that are missing.
need_packages() {
    local package missing=() as_root=()
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq -y --no-install-recommends "${missing[@]}"
}

# Installs those of PyPI's packages that are missing, in the environment whose programs are in $VENV.
VENV=$PWD/target/venv/bin
need_python_packages() {
    if [[ ! -x $VENV/pip ]]; then
        python3 -c 'import ensurepip' 2>/dev/null || need_packages python3-venv
        python3 -m venv --clear "${VENV%/bin}"
    fi
    "$VENV/pip" install --quiet --disable-pip-version-check "$@"
}

# Cargo for other targets. Debian's toolchain comes with the standard library's source, so
# -Zbuild-std serves every target and rustup need not download any.
cross_cargo() {
    need_packages rustc-web cargo-web rust-web-src
    RUSTC_BOOTSTRAP=1 RUSTC=/usr/bin/rustc RUSTDOC=/usr/bin/rustdoc CARGO_TARGET_DIR=target/cross \
        /usr/bin/cargo "$@"
}

# Whether NNUE_FIXTURES names the conformance fixtures, and NNUE_NETS the official nets.
have_fixtures() {
    [[ -n ${NNUE_FIXTURES:-} ]]
}

# skip WHAT [WHY]: says what is left unchecked, by default for want of the fixtures. .ci/run repeats
# it in its summary.
skip() {
    echo "SKIPPED, because ${2:-NNUE_FIXTURES is not set}: $1" | tee -a "${CI_SKIP_LOG:-/dev/null}"
}

# Runs a `cargo test` command with a filter, and fails if the filter matched nothing.
some_tests() {
    local log
    log=$(mktemp)
    "$@" | tee "$log"
    grep -q '^test result: ok\. [1-9]' "$log" || { echo "no test ran: $*" >&2; return 1; }
    rm "$log"
}

# Fills $CASES with seeded nets, inputs and the plain evaluator's outputs.
CASES=$PWD/target/cases
write_cases() {
    # With `--workspace`, the dependencies are those that the tests have built.
    cargo build --workspace --example write-cases
    target/debug/examples/write-cases "$CASES"
}

# Makes a repository in this folder, with the files as they are now. The checkout's own is not used:
# it may be detached, dirty, someone else's or absent.
snapshot() {
    git init --quiet --initial-branch=main "$1"
    git --git-dir="$1/.git" --work-tree="$PWD" add --all
    git -C "$1" -c user.name=ci -c user.email=ci@example.invalid -c commit.gpgsign=false \
        commit --quiet --no-verify -m Snapshot
    git -C "$1" reset --quiet --hard
}

# Prints the path of an official net, such as sf17.1.
official_net() {
    local hash
    hash=$(sed -n "s/.*name: \"$1\",.*hash: Some(\"\(.*\)\").*/\1/p" nnue-core/src/architecture/release.rs)
    echo "$NNUE_NETS/nn-$hash.nnue"
}

# prints EXPECTED COMMAND...: the command succeeds, and prints just what the file holds.
prints() {
    local output
    output=$("${@:2}") || { echo "failed: ${*:2}" >&2; return 1; }
    [[ -n $output ]] && diff "$1" - <<<"$output" | head >&2 || { echo "wrong output: ${*:2}" >&2; return 1; }
}
