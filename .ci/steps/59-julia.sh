# The Julia package, without a network, against the installed library.
source .ci/common.sh
need_conda julia 'julia=1.12'
need_installed

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# Pkg would download a registry if the depot had none.
mkdir -p "$work/depot/registries/Empty"
cat >"$work/depot/registries/Empty/Registry.toml" <<'END'
name = "Empty"
uuid = "5b0e8a52-6d0c-4c6f-9f0b-3f1f1c0a7e11"
[packages]
END
export JULIA_DEPOT_PATH=$work/depot: JULIA_PKG_OFFLINE=true JULIA_PKG_SERVER= JULIA_NUM_THREADS=2 \
    TRLIB_LIBRARY=$INSTALLED/lib/libtrlib.so
# Nearly all of the time goes into compiling the tests, which -O1 shortens.
julia=("$CONDA_ENV/bin/julia" --startup-file=no -O1 --project="$work/project")

"${julia[@]}" -e 'using Pkg; Pkg.develop(path = "bindings/julia"); Pkg.test("trlib")'

echo "the programs of docs/julia.md print what they say"
sed -n '/^```julia$/,/^```$/p' docs/julia.md | grep -v '^```' >"$work/manual.jl"
grep -o '# prints .*' "$work/manual.jl" | cut -d ' ' -f 3- >"$work/expected"
"${julia[@]}" "$work/manual.jl" | diff "$work/expected" -
