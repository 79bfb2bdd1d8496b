# A slice of the CUTEst benchmark, with every solver and every whole method.
source .ci/common.sh

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
problems=(ROSENBR BARD HELIX SISSER LSC2LS SPARSQUR DIXMAANE)

benches/cutest/run --problems "${problems[@]}" --verify
benches/cutest/run --problems "${problems[@]}" --dir "$work"
"$VENV/bin/python" benches/cutest/check_slice.py "$work/report" "${#problems[@]}"

# Small ones, as the wait for a peer that hangs grows with n.
problems=(ROSENBR BARD HELIX BEALE BOX3)
benches/cutest/run --problems "${problems[@]}" --dir "$work" --methods
"$VENV/bin/python" benches/cutest/check_methods.py "$work/report-methods" "${#problems[@]}"

problems=(ROSENBR BARD HELIX BEALE BOX3 DIXMAANE PALMER1D)
benches/cutest/run --problems "${problems[@]}" --dir "$work" --gradients
"$VENV/bin/python" benches/cutest/check_methods.py "$work/report-gradients" "${#problems[@]}"

problems=(AIRCRFTB BQPGABIM HATFLDA HS1 HS45 HS5 TORSION1)
benches/cutest/run --problems "${problems[@]}" --dir "$work" --bounded
"$VENV/bin/python" benches/cutest/check_methods.py "$work/report-bounded" "${#problems[@]}"

need_python pytest
PYTHONPATH=$TARGET_DIR/cutest/package "$VENV/bin/pytest" -q -p no:cacheprovider \
    benches/cutest/test_meter.py
