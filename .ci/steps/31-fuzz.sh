#!/usr/bin/env bash
# The fuzz targets build, and survive a short run. The seed is fixed so that CI repeats.
source .ci/common.sh
need_debian g++
for name in calls tridiagonal; do
    fuzz/run "$name" 60 -seed=1 -runs=60000 -verbosity=0 -print_final_stats=1
done
fuzz/run differential 20 -seed=1 -runs=10000 -verbosity=0 -print_final_stats=1
fuzz/run one_call 20 -seed=1 -runs=4000 -verbosity=0 -print_final_stats=1
