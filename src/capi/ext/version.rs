//! The release number. It is kept in Cargo.toml, from which the header's macros are made too.

use std::ffi::c_char;

/// Returns the release of the library that is running, such as "0.4.1". The text is never freed.
#[unsafe(no_mangle)]
pub extern "C" fn trlib_ext_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
