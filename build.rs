//! Gives the C library the name that programs linked against trlib 0.4 ask for.
//!
//! `TRLIB_SONAME` chooses another, for a private copy such as the Python package's.

use std::env;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed=TRLIB_SONAME");
    if env::var_os("CARGO_FEATURE_CAPI").is_some() {
        name_library();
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
