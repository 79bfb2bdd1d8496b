# The crate's package holds only what its users need, and leaves a library that depends on it alone.
source .ci/common.sh
need_debian binutils
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

cargo package --quiet --locked --allow-dirty --no-verify --target-dir "$work"
mkdir "$work/trlib" "$work/plugin"
# With today's date on the files, so that cargo never takes an earlier build for fresh.
tar -xmf "$work"/package/trlib-*.crate -C "$work/trlib" --strip-components=1
allowed='(src/.*\.rs|examples/[^/]*\.rs|include/.*\.h|build\.rs|Cargo\..*|LICENSE|(README|CHANGES)\.md'
allowed+='|\.cargo_vcs_info\.json)'
(cd "$work/trlib" && lacks . find . -type f -regextype egrep ! -regex "\./$allowed")
echo "the package has $(cat "$work"/package/trlib-*.crate | wc -c) bytes"

cp Cargo.lock tests/packaging/plugin.rs "$work/plugin"
cat >"$work/plugin/Cargo.toml" <<END
package = { name = "plugin", edition = "2024" }
lib = { path = "plugin.rs", crate-type = ["cdylib"] }
dependencies.trlib = { path = "../trlib", default-features = false }
features.default = ["trlib/default"]
END
plugin=$TARGET_DIR/plugin/debug/libplugin.so
for features in --features=default --no-default-features; do
    cargo build --quiet --manifest-path "$work/plugin/Cargo.toml" --target-dir "$TARGET_DIR/plugin" \
        "$features"
    lacks SONAME readelf -d "$plugin"
    python3 - "$plugin" <<END
import ctypes, sys
minimum = ctypes.CDLL(sys.argv[1]).plugin_minimum
minimum.restype = ctypes.c_double
assert abs(minimum() + 74) < 1e-9, minimum()
END
    echo "with $features, a dependent library has no SONAME, loads and solves"
done
diff <(echo plugin_minimum) <(nm -D --defined-only -j "$plugin") ||
    fail "without the C interface, a dependent library should export nothing of ours"
