# The conda recipe of HEAD builds with conda-forge's compilers, and passes its own tests.
source .ci/common.sh
need_debian binutils cmake g++ gfortran git make pkg-config # for clients.sh
need_conda rattler rattler-build
[ "${1:-}" != --install ] || exit 0
source tests/packaging/clients.sh

quietly "$SOURCE/packaging/make-recipes" "$WORK/dist"
quietly in_conda rattler-build build --recipe "$WORK/dist/recipe.yaml" --channel conda-forge \
    --variant-config .ci/checks/conda_variants.yaml --output-dir "$WORK/conda" --log-style plain \
    --package-format conda:1
grep '100% tests passed' "$WORK/log"
grep 'converged: objective -2.75048826' "$WORK/log"

quietly micromamba package extract "$WORK"/conda/linux-*/"trlib-$RELEASE"-*.conda "$WORK/root"
cmp "$SOURCE/NOTICES" "$WORK/root/info/licenses/NOTICES"
# conda-forge's oldest glibc.
lacks 'GLIBC_2\.(1[89]|[2-9][0-9])' readelf -V "$WORK/root/lib/libtrlib.so.0.4"
prints TRLIB_0.4.1 readelf -V "$WORK/root/lib/libtrlib.so.0.4"
