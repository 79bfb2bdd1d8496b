# A real client: SciPy's extension module for trust-krylov, built from its unchanged source against
# our headers and library. It passes SciPy's tests, and does better than with SciPy's copy of trlib.
source .ci/common.sh
need_debian binutils pkg-config
need_python numpy scipy==1.17.1 cython pytest mypy
need_installed
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

PYTHON=$VENV/bin/python PKG_CONFIG_PATH=$INSTALLED/share/pkgconfig \
    benches/trust_krylov/rebuild "$work/rebuilt"
rebuilt() { PYTHONPATH=$work/rebuilt "$VENV/bin/python" "$@"; }
loaded=$(rebuilt -c 'import scipy.optimize; print(open("/proc/self/maps").read())')
grep -m1 -F "$INSTALLED/lib/libtrlib.so.0.4" <<<"$loaded" || fail "SciPy does not load our library"

tests=$work/rebuilt/scipy/optimize/tests
rebuilt -m pytest -q --noconftest -p no:cacheprovider -c /dev/null --rootdir "$tests" \
    --disable-warnings "$tests"/test_trustregion{,_krylov}.py
"$VENV/bin/python" benches/trust_krylov/compare.py --seeds 2 "$work/rebuilt"
"$VENV/bin/mypy" --strict --cache-dir "$TARGET_DIR/mypy" benches/trust_krylov
