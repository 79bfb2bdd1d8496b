//! Another Rust static library, with a runtime of its own that must still unwind beside ours.

/// Says whether a panic was caught.
#[unsafe(no_mangle)]
pub extern "C" fn neighbour() {
    let caught = std::panic::catch_unwind(|| std::panic::resume_unwind(Box::new(()))).is_err();
    println!("neighbour caught a panic: {caught}");
}
