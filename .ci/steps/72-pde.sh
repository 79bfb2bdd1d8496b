# The PDE example on three meshes of each geometry: steady counts, and the cost of a dense solve.
source .ci/common.sh

examples/pde/run --levels 3 --check --plot "$TARGET_DIR/pde-iterations.png"
