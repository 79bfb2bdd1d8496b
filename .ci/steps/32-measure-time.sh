#!/usr/bin/env bash
# The one cargo feature.
source .ci/common.sh
cargo test --locked --features measure-time --test timing
