#!/usr/bin/env bash
# Live parity with trlib 0.4, the table of test families for both libraries, their steps and their products.
source .ci/common.sh
need_original
mkdir -p "$TARGET_DIR"
cc -shared -fPIC -Wall -Wextra -Werror -o "$TARGET_DIR/fixed_seed.so" benches/cutest/solvers/fixed_seed.c
LD_PRELOAD=$TARGET_DIR/fixed_seed.so cargo test --locked --test suite -- \
    --ignored --nocapture --test-threads 1 original:: steps:: products::
