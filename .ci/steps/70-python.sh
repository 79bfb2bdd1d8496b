# The Python package installs from a wheel and from a git URL, works outside the checkout and
# beside CasADi, passes its tests, and is typed. Its wheel is manylinux.
source .ci/common.sh
need_python numpy scipy matplotlib scikit-fem build hatchling mypy pytest auditwheel
need_python jax scikit-learn # callers of the minimiser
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

"$VENV/bin/mypy" --strict --cache-dir "$TARGET_DIR/mypy" --exclude '/test_' \
    bindings/python/trlib bindings/python/build_hook.py benches/cutest examples/pde
