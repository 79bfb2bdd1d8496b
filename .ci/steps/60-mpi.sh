# The MPI example reaches the closed form's objective on 1, 2 and 4 ranks.
source .ci/common.sh
need_debian openmpi-bin libopenmpi-dev

CFLAGS=-Werror python3 examples/mpi/check.py
