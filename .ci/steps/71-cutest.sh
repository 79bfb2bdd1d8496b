# A slice of the CUTEst benchmark, with every solver.
source .ci/common.sh

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
problems=(ROSENBR BARD HELIX SISSER LSC2LS SPARSQUR DIXMAANE)

benches/cutest/run --problems "${problems[@]}" --verify
benches/cutest/run --problems "${problems[@]}" --dir "$work"
"$VENV/bin/python" benches/cutest/check_slice.py "$work/report" "${#problems[@]}"
