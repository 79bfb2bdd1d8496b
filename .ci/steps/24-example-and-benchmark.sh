# The README's commands work. No time is asserted.
source .ci/common.sh
need_python matplotlib

examples/c/run
benches/library/run --quick | tee "$TARGET_DIR/bench-library.md"
"$VENV/bin/python" benches/library/plot.py "$TARGET_DIR/cost-per-step.png" \
    <"$TARGET_DIR/bench-library.md"
