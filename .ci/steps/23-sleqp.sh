# A real client: the casadi wheel's prebuilt SLEQP, on the original and on our library.
source .ci/common.sh
need_original

"$VENV/bin/python" .ci/checks/sleqp_on_both.py "$TRLIB_ORIGINAL" "$TARGET_DIR/release/libtrlib.so"

# A slice of benches/sleqp, with problems whose subproblems converge to the error of the projection.
export TRLIB_LIBRARY=$TARGET_DIR/release/libtrlib.so
problems=(BLOWEYA BT6 HS71 LUKVLI13 ODFITS RDW2D52B RDW2D52U_8 ROBOT)
benches/sleqp/run steps "${problems[@]}"
benches/sleqp/run runs "${problems[@]}"
need_python mypy
"$VENV/bin/mypy" --strict --cache-dir "$TARGET_DIR/mypy" benches/sleqp
