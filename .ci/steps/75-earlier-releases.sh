# Programs that were written and built for each earlier release run unchanged on this one.
# Arguments choose releases and languages, as in: 343bac0 python
source .ci/common.sh
need_debian g++ gfortran xz-utils
need_python numpy scipy pytest mypy
need_installed
need_package

PYTHONPATH=$PACKAGE_DIR "$VENV/bin/python" tests/releases/check.py \
    "$INSTALLED/lib" "$TARGET_DIR/release/libtrlib.rlib" "$@"
"$VENV/bin/mypy" --strict --cache-dir "$TARGET_DIR/mypy" tests/releases/check.py
