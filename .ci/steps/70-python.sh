# The Python package installs from a wheel and from a git URL, works outside the checkout and
# beside CasADi, passes its tests, also on two ranks and with the oldest NumPy and SciPy that it
# claims, and is typed. Its wheel is manylinux.
source .ci/common.sh
need_python numpy scipy matplotlib scikit-fem build hatchling mypy pytest auditwheel
need_python jax scikit-learn mpi4py # callers of the minimiser
need_debian openmpi-bin libopenmpi-dev iproute2
need_python --no-deps optiprofiler==2.0.0
need_original

root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export CARGO_TARGET_DIR=$TARGET_DIR

# The wheel is built from the source distribution, which shows that one to be complete.
"$VENV/bin/python" -m build --no-isolation --outdir "$work/dist" >/dev/null
"$VENV/bin/python" bindings/python/tests/audited.py "$work"/dist/trlib_rs-*.whl
need_python --no-deps --target "$work/wheel" "$work"/dist/*.whl
need_python --no-deps --target "$work/git" "git+file://$root@$(git rev-parse HEAD)"

for route in wheel git; do
    (cd "$work" && PYTHONPATH=$work/$route "$VENV/bin/python" \
        "$root/bindings/python/tests/installed.py" "$work/$route")
done
PYTHONPATH=$work/wheel "$VENV/bin/pytest" -q -p no:cacheprovider \
    bindings/python/tests benches/cutest/test_ours.py

PYTHONPATH=$work/wheel timeout 300 examples/mpi/launch 2 "$VENV/bin/pytest" -q -x --color=no \
    -p no:cacheprovider bindings/python/tests/test_ranks.py

# The tests that use most of SciPy.
read -ra oldest < <(sed -n '/^dependencies/{s/.*\[//; s/>=\([0-9.]*\)/==\1.*/g; s/[]",]//gp}' pyproject.toml)
need_python --no-deps --no-compile --target "$work/oldest" "${oldest[@]}"
PYTHONPATH=$work/wheel:$work/oldest "$VENV/bin/pytest" -q -p no:cacheprovider \
    bindings/python/tests/test_{docs,solve,minimize,minimize_bounds,minimize_options}.py

"$VENV/bin/mypy" --strict --cache-dir "$TARGET_DIR/mypy" --exclude '/test_' \
    bindings/python/trlib bindings/python/build_hook.py benches/cutest examples/pde
