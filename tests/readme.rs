//! The README's program and that of docs/rust.md are the examples, which other tests compile and run.

const README: &str = include_str!("../README.md");

/// The file without its opening comment.
fn body(example: &str) -> &str {
    example.split_once('\n').unwrap().1
}

#[test]
fn the_readme_shows_the_c_example() {
    assert!(
        README.contains(&format!("```c\n{}```", body(include_str!("../examples/c/one_call.c"))))
    );
}

#[test]
fn the_rust_page_shows_the_rust_example() {
    assert!(
        include_str!("../docs/rust.md")
            .contains(&format!("```rust\n{}```", body(include_str!("../examples/one_call.rs"))))
    );
}
