# The whole-solve benchmark works: objectives agree with the limit and both peers, and a solve
# without a stored basis stays within 12 vectors. No time is asserted.
source .ci/common.sh
need_debian libopenblas-dev

benches/whole/run --quick
TRLIB_BASELINE=$TARGET_DIR/release/libtrlib.so benches/whole/run --quick pages baseline
