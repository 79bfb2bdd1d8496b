# A real client: the casadi wheel's prebuilt SLEQP, on the original and on our library.
source .ci/common.sh
need_original

"$VENV/bin/python" .ci/checks/sleqp_on_both.py "$TRLIB_ORIGINAL" "$TARGET_DIR/release/libtrlib.so"
