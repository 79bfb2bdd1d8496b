# The PDE example on the coarsest meshes of each geometry, with a projection and as the paper solves
# it: steady counts, and the cost of a dense solve.
source .ci/common.sh

examples/pde/run --levels 3 --check --plot "$TARGET_DIR/pde-iterations.png"
"$VENV/bin/python" -B examples/pde/study.py --minres --levels 2 --check --plot "$TARGET_DIR/pde-minres.png"
