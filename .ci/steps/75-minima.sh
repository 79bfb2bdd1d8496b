#!/usr/bin/env bash
# The minimiser on the seeded problems, both those it was tuned on and the others, and on NIST's fits.
source .ci/common.sh

cargo run --quiet --locked --example minima -- --check
cargo run --quiet --locked --example minima -- --check --held-out
cargo run --quiet --locked --example nist -- --check

need_python numpy scipy mypy
MYPYPATH=bindings/python "$VENV/bin/mypy" --strict --cache-dir "$TARGET_DIR/mypy" \
    benches/minima benches/nist

# A slice with a peer, which must be right on plain least squares.
cargo run --quiet --locked --example minima -- --check --seeds 1 squares/plain \
    --peer "$VENV/bin/python benches/minima/peer.py L-BFGS-B"
