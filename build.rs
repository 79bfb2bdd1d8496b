//! Gives the C library the name that programs linked against trlib 0.4 ask for.
//!
//! `TRLIB_SONAME` chooses another, for a private copy such as the Python package's. It also
//! tells the kernels whether the compiler knows AVX-512.

use std::env;
use std::process::Command;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed=TRLIB_SONAME");
    if env::var_os("CARGO_FEATURE_CAPI").is_some() {
        name_library();
    }
    println!("cargo::rustc-check-cfg=cfg(compiles_avx512)");
    if compiler_minor_version().is_some_and(|minor| minor >= 89) {
        println!("cargo::rustc-cfg=compiles_avx512");
    }
    // The C tests hand this to the cc crate, which otherwise learns it only in a build script.
    println!("cargo::rustc-env=TRLIB_TARGET={}", env::var("TARGET").unwrap_or_default());
}

fn name_library() {
    let target = |key| env::var(format!("CARGO_CFG_TARGET_{key}")).unwrap_or_default();
    let (flag, usual) = if target("VENDOR") == "apple" {
        ("-install_name", "@rpath/libtrlib.0.4.dylib")
    } else if target("FAMILY") == "unix" {
        ("-soname", "libtrlib.so.0.4")
    } else {
        return;
    };
    let name = env::var("TRLIB_SONAME").unwrap_or_else(|_| usual.into());
    // Not `rustc-cdylib-link-arg`, which cargo also passes to every cdylib that depends on this
    // crate. This one reaches our own tests and examples instead, where the name has no use.
    println!("cargo::rustc-link-arg=-Wl,{flag},{name}");
}

/// `None` also for a nightly compiler, which may be older than the release that it names.
fn compiler_minor_version() -> Option<u32> {
    let output = Command::new(env::var_os("RUSTC")?).arg("--version").output().ok()?;
    let version = String::from_utf8(output.stdout).ok().filter(|text| !text.contains("nightly"))?;
    version.split('.').nth(1)?.parse().ok()
}
