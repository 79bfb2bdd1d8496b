#!/usr/bin/env bash
# Live parity with trlib 0.4, the table of test families for both libraries, their steps and their products.
source .ci/common.sh
need_original
need_fixed_seed
LD_PRELOAD=$FIXED_SEED cargo test --locked --test suite -- \
    --ignored --nocapture --test-threads 1 original:: steps:: products::
