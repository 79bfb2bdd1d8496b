//! Gives the shared library the name that programs linked against trlib 0.4 ask for.

use std::env;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let target = |key| env::var(format!("CARGO_CFG_TARGET_{key}")).unwrap_or_default();
    if target("VENDOR") == "apple" {
        println!("cargo::rustc-cdylib-link-arg=-Wl,-install_name,@rpath/libtrlib.0.4.dylib");
    } else if target("FAMILY") == "unix" {
        println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libtrlib.so.0.4");
    }
    // The C tests hand this to the cc crate, which otherwise learns it only in a build script.
    println!("cargo::rustc-env=TRLIB_TARGET={}", env::var("TARGET").unwrap_or_default());
}
