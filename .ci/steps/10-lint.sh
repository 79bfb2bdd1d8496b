#!/usr/bin/env bash
# Formatters and linters. C is linted where it is compiled, and the Python step runs mypy.
source .ci/common.sh

for manifest in Cargo.toml fuzz/Cargo.toml; do
    cargo fmt --check --manifest-path "$manifest"
    cargo clippy --quiet --locked --all-targets --all-features --manifest-path "$manifest" \
        --target-dir "$TARGET_DIR" -- -D warnings
done
cargo clippy --quiet --locked --no-default-features -- -D warnings
RUSTDOCFLAGS="-D warnings" cargo doc --quiet --locked --no-deps

need_python ruff==0.17.7 # a newer one may format differently
"$VENV/bin/ruff" check --no-cache .
"$VENV/bin/ruff" format --no-cache --check .
