# The minimiser beside the compiled L-BFGS codes: it reaches the tolerance and their minima, with
# the same bits on threads, in at most 1.5 times the memory of LBFGS++. No time is asserted.
source .ci/common.sh

# Threads that spin while they wait would crawl on a busy machine.
OMP_WAIT_POLICY=passive benches/compiled/run --quick
