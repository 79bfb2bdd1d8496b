# The Fortran tests pass, and the example in docs/rust.md is the one that runs.
source .ci/common.sh
need_debian gfortran

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
for test in tests/fortran/*.f90; do
    gfortran -std=f2008 -Wall -Wextra -Wno-unused-dummy-argument -Werror -J "$work" \
        bindings/fortran/trlib.f90 "$test" "$TARGET_DIR/release/libtrlib.a" -o "$work/test"
    "$work/test"
done

# In the usual folder, the library without its C interface would replace the one with it.
example=(--locked --quiet --manifest-path examples/ndarray/Cargo.toml
    --target-dir "$TARGET_DIR/ndarray")
cargo fmt --check --manifest-path examples/ndarray/Cargo.toml
cargo clippy "${example[@]}" -- -D warnings
cargo run "${example[@]}"
[[ $(<docs/rust.md) == *"$(<examples/ndarray/src/main.rs)"* ]] ||
    fail "docs/rust.md does not show examples/ndarray"
