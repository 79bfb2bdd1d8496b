# What conda-forge's pinning would give packaging/conda/recipe.yaml.in on Linux.
c_compiler: [gcc]
c_compiler_version: ["14"]
c_stdlib: [sysroot]
c_stdlib_version: ["2.17"]
rust_compiler: [rust]
