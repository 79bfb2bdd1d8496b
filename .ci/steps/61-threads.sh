# The OpenMP examples find the minimum, on one thread and on three. Their problem is 10,000 copies
# of that of examples/c/one_call.c, whose secular equation gives -2.75048825556.
source .ci/common.sh
need_debian gfortran

expected='converged: objective -27504.8826'
for threads in 1 3; do
    found=$(OMP_NUM_THREADS=$threads examples/openmp/run)
    diff <(printf '%s\n' "$expected" "$expected") - <<<"$found"
done
echo "$found"
