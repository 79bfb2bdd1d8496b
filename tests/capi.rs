//! Compiles the C programs of `capi-tests/` and `examples/c/`, links them to the shared library
//! and runs them.
#![cfg(all(unix, feature = "capi"))]

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, thread};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const SONAME: &str =
    if cfg!(target_vendor = "apple") { "libtrlib.0.4.dylib" } else { "libtrlib.so.0.4" };

/// The files of a folder of the checkout that have this extension.
fn files_in(folder: &str, extension: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(Path::new(ROOT).join(folder)).unwrap();
    let mut files: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    files.retain(|file| file.extension().is_some_and(|found| found == extension));
    files.sort();
    assert!(!files.is_empty(), "{folder} has no .{extension} file");
    files
}

/// Runs a command in the root of the checkout and returns what it printed.
fn succeed(command: &mut Command) -> String {
    let output = command.current_dir(ROOT).output().unwrap();
    let stdout = String::from_utf8_lossy(&output.stdout).into_owned();
    let stderr = String::from_utf8_lossy(&output.stderr);
    // Not `{command:?}`, which would put the whole environment into the report.
    let program = command.get_program();
    assert!(output.status.success(), "{program:?}: {}\n{stdout}{stderr}", output.status);
    stdout
}

#[derive(Clone, Copy, PartialEq)]
enum Language {
    C,
    Cpp,
}

fn compiler(language: Language) -> Command {
    let target = env!("TRLIB_TARGET");
    let mut build = cc::Build::new();
    build.target(target).host(target).opt_level(1).debug(false).cargo_metadata(false);
    build.cpp(language == Language::Cpp).std(if language == Language::Cpp {
        "c++11"
    } else {
        "c99"
    });
    build.warnings(true).extra_warnings(true).warnings_into_errors(true);
    // The references hold for one rounding of the caller's arithmetic.
    build.flag("-ffp-contract=off");
    build.flag("-Wfatal-errors").include("include");
    build.get_compiler().to_command()
}

/// An empty folder of this test's own, so that tests can run side by side.
fn scratch(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("capi").join(name);
    if folder.exists() {
        fs::remove_dir_all(&folder).unwrap();
    }
    fs::create_dir_all(&folder).unwrap();
    folder
}

/// Builds a program against the shared library that cargo left beside this test, and runs it.
fn run_program(name: &str, sources: &[PathBuf]) -> String {
    let folder = scratch(name);
    let built =
        env::current_exe().unwrap().with_file_name(format!("{DLL_PREFIX}trlib{DLL_SUFFIX}"));
    let (library, program) = (folder.join(SONAME), folder.join(name));
    fs::copy(built, &library).unwrap();
    let is_cpp = sources[0].extension().is_some_and(|extension| extension == "cpp");
    let language = if is_cpp { Language::Cpp } else { Language::C };
    let rpath = format!("-Wl,-rpath,{}", folder.display());
    succeed(
        compiler(language)
            .args(sources)
            .arg(library)
            .args([&rpath, "-pthread", "-lm", "-o"])
            .arg(&program),
    );
    // Cargo's search path could hold an older build. The second variable has glibc fill fresh
    // memory with garbage.
    succeed(Command::new(program).env("LD_LIBRARY_PATH", folder).env("MALLOC_PERTURB_", "165"))
}

#[test]
fn every_test_program_passes() {
    // A thread that is named for its program reports a failure under that name.
    thread::scope(|scope| {
        for program in files_in("capi-tests", "c") {
            let name = program.file_stem().unwrap().to_str().unwrap().to_owned();
            let builder = thread::Builder::new().name(name.clone());
            builder.spawn_scoped(scope, move || run_test_program(&name, program)).unwrap();
        }
    });
}

fn run_test_program(name: &str, program: PathBuf) {
    let mut sources = files_in("capi-tests/support", "c");
    sources.extend([program, "-Icapi-tests/support".into()]);
    let report = run_program(name, &sources);
    assert!(report.ends_with("checks, 0 failed\n"), "{report}");
}

/// The parity programs compare every line of the references, so each export named there is run.
#[test]
fn references_cover_all_18_exports() {
    let texts = files_in("capi-tests/references", "txt").into_iter().map(fs::read_to_string);
    let text: String = texts.map(Result::unwrap).collect();
    let first_words = text.lines().filter_map(|line| line.split(' ').next());
    let mut exports: Vec<_> = first_words.filter(|word| word.starts_with("trlib_")).collect();
    exports.sort_unstable();
    exports.dedup();
    assert_eq!(exports.len(), 18, "{exports:?}");
}

/// The figures come from a dense eigendecomposition of the example's H.
#[test]
fn resolve_example_finds_both_minima() {
    let output = run_program("resolve", &["examples/c/resolve.c".into()]);
    let lines: Vec<_> = output.lines().collect();
    assert_eq!(lines.len(), 2, "{output}");
    assert!(
        lines[0].contains("|s| = 20.000000, objective -356.437157, lambda 1.177027"),
        "{output}"
    );
    assert!(
        lines[1].contains("|s| = 10.000000, objective -159.468648, lambda 1.617626, 0 Hessian"),
        "{output}"
    );
}

/// The minimum is -2.75048825556, from the secular equation of the example's diagonal H.
#[test]
fn one_call_example_finds_the_minimum() {
    let output = run_program("one_call", &["examples/c/one_call.c".into()]);
    assert_eq!(output, "converged: objective -2.75048826\n");
}

#[test]
fn the_cpp_lines_of_the_header_and_the_manual_carry_an_exception() {
    let example = "examples/cpp/exceptions.cpp";
    assert_eq!(run_program("exceptions", &[example.into()]), "caught: no Hessian\n");
    let words = |path: &str| {
        let text = fs::read_to_string(Path::new(ROOT).join(path)).unwrap();
        text.replace("\n *", "\n").split_whitespace().collect::<Vec<_>>().join(" ")
    };
    for path in ["include/trlib/trlib_ext.h", "docs/callbacks.md"] {
        let text = words(path);
        let blocks: Vec<_> = text.split("```cpp").skip(1).collect();
        assert_eq!(blocks.len(), 2, "{path}");
        for block in blocks {
            let (lines, _) = block.split_once("```").unwrap();
            assert!(words(example).contains(lines), "{path} shows other lines: {lines}");
        }
    }
}

#[test]
fn each_header_compiles_alone_as_c99() {
    let source = scratch("headers").join("alone.c");
    for header in [files_in("include", "h"), files_in("include/trlib", "h")].concat() {
        // Twice, to try the include guard.
        let include = format!("#include \"{}\"\n", header.display());
        fs::write(&source, format!("{include}{include}trlib_int_t used;\n")).unwrap();
        succeed(compiler(Language::C).args(["-pedantic", "-fsyntax-only"]).arg(&source));
    }
}
