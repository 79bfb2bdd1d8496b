"""Runs the programs and tests of each earlier release, which `freeze` has packed, on this one.

Usage: check.py LIBRARY_FOLDER RLIB [RELEASE...] [LANGUAGE...]
Python must find this release's package. C and Fortran are compiled with the old headers and module,
linked to a library that has the old exports, and only then given ours. Rust is compiled against ours.
allowed.txt lists the failures that break no promise.
"""

import argparse
import contextlib
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

HERE = Path(__file__).resolve().parent
Failures = Iterator[str]
# Patterns for what the examples print, from closed forms and dense eigendecompositions.
SHIFTED, STENCIL, LARGE = "objective -2.750488", "objective -356.437157", "objective -27504.88"
MINIMUM = "onverged at 1.000000 1.000000"
EXPECTED = {
    "one_call.c": SHIFTED,
    "one_call.rs": rf"{SHIFTED}|^\[-1.000, -1.000, -1.000, -1.000\]",
    "one_call.f90": STENCIL,
    "resolve": STENCIL,
    "rosenbrock": MINIMUM,
    "threads": LARGE,
    "bounds": r"Converged at \[0.000000, 0.250000, 1.000000\], with 2 active bounds",
    "exceptions": "caught: no Hessian",
}


def call(*command: str | Path, **env: str) -> tuple[int, str]:
    done = subprocess.run(
        command,
        env=os.environ | env,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        timeout=1200,
        check=False,
    )
    return done.returncode, done.stdout


def build(*command: str | Path) -> None:
    status, output = call(*command)
    if status:
        sys.exit(f"{output}\nFailed: {' '.join(map(str, command))}")


def files(*patterns: str) -> list[Path]:
    return sorted(file for pattern in patterns for file in Path().glob(pattern))


def judge(source: Path, result: tuple[int, str], failure: str = r"^FAILED (.*)") -> Failures:
    """A test reports its failures in lines that match `failure`. An example prints its answer."""
    status, output = result
    found = re.findall(failure, output, flags=re.MULTILINE)
    yield from (f"{source.name}: {line}" for line in found)
    is_example = source.parts[0] == "examples"
    expected = (EXPECTED.get(source.name) or EXPECTED[source.stem]) if is_example else ""
    # A failing test leaves with 1, or in Rust with 101. Any other status is a crash.
    if status not in ((1, 101) if found else (0,)) or not re.search(expected, output):
        yield f"{source.name}: status {status}, and the output\n{output}"


def old_library() -> list[str]:
    """The flags that link a program as that release did, which had its exports in its headers."""
    text = "".join(header.read_text() for header in files("include/trlib/*.h"))
    names = set(re.findall(r"^[a-z][^(\n]*[ *](trlib_\w+)\(", text, flags=re.MULTILINE))
    Path("old.c").write_text("".join(f"void {name}(void) {{}}\n" for name in names))
    build("cc", "-shared", "-fPIC", "-Wl,-soname,libtrlib.so.0.4", "old.c", "-o", "old.so")
    # With -z now a program does not even start if an export is missing.
    every_export = "".join(f"extern char {name};\nchar *uses_{name} = &{name};\n" for name in names)
    Path("uses.c").write_text(every_export)
    build("cc", "-c", "-fPIC", "-w", "uses.c")
    return ["uses.o", "old.so", "-Wl,-z,now", "-fopenmp", "-pthread", "-lm", "-o", "program"]


def macros(include: Path) -> set[str]:
    source = [f"-include{header}" for header in sorted(include.rglob("*.h"))]
    return set(
        re.findall(r"#define TRLIB_.*", call("cc", "-E", "-dM", *source, "-xc", os.devnull)[1])
    )


def check_c(options: argparse.Namespace) -> Failures:
    link, flags = old_library(), ["-O1", "-ffp-contract=off", "-Icapi-tests/support"]
    ours = options.library.parent / "include"
    yield from (f"changed: {line}" for line in sorted(macros(Path("include")) - macros(ours)))
    # Or the failures that are allowed could hide later ones.
    harness = Path("capi-tests/support/check.c")
    harness.write_text(harness.read_text().replace("MOST_REPORTS 200", "MOST_REPORTS 1000000"))
    build("cc", "-c", "-Iinclude", *flags, *files("capi-tests/support/*.c"))
    support = [f"{source.stem}.o" for source in files("capi-tests/support/*.c")]
    for source in files("capi-tests/*.c", "examples/*/*.c", "examples/*/*.cpp"):
        compiler = "c++" if source.suffix == ".cpp" else "cc"
        # The source still compiles too.
        build(compiler, "-fsyntax-only", "-Werror", "-fopenmp", f"-I{ours}", *flags, source)
        objects = support if source.parts[0] == "capi-tests" else []
        build(compiler, "-Iinclude", *flags, source, *objects, *link)
        yield from judge(source, call("./program", LD_LIBRARY_PATH=str(options.library)))


def check_fortran(options: argparse.Namespace) -> Failures:
    link, problem = old_library(), Path("examples/fortran/problem.f90")
    programs = [
        file for file in files("examples/*/*.f90", "tests/fortran/*.f90") if file != problem
    ]
    build("gfortran", "-c", "bindings/fortran/trlib.f90", problem)
    for source in programs:
        build("gfortran", source, "trlib.o", "problem.o", *link)
        yield from judge(source, call("./program", LD_LIBRARY_PATH=str(options.library)))
    # The source still compiles too.
    module = options.library.parent / "include/trlib/trlib.f90"
    build("gfortran", "-fsyntax-only", "-fopenmp", module, problem, *programs)


def check_python(options: argparse.Namespace) -> Failures:
    for source in files("examples/python/*.py"):
        yield from judge(source, call(sys.executable, source))
    # Private names are not promised. Without them only the tests that use them fail.
    for source in files("bindings/python/tests/test_*.py"):
        source.write_text(re.sub(r"(?m)^from trlib(\._| import _).*", "", source.read_text()))
    tests = Path("bindings/python/tests")
    result = call(sys.executable, "-m", "pytest", "-q", "--tb=no", tests, COLUMNS="300")
    yield from judge(tests, result, r"^(?:FAILED|ERROR) bindings/python/tests/(.*)")


def check_rust(options: argparse.Namespace) -> Failures:
    deps = options.rlib.parent / "deps"
    rustc = ["rustc", "--edition=2024", "-Awarnings", f"-Ldependency={deps}", "-o", "program"]
    rustc += [f"--extern=trlib={options.rlib}", f"--extern=libc={max(deps.glob('liblibc-*.rlib'))}"]
    for source in files("examples/*.rs"):
        build(*rustc, source)
        yield from judge(source, call("./program"))
    for source in files("tests/*.rs", "tests/minimize/main.rs"):
        build(*rustc, "--test", source)
        yield from judge(source, call("./program"), r"^test (\S+) \.\.\. FAILED")
    # These take too long to run, but they use all of the solver's interface.
    Path("tests/data").mkdir()
    Path("tests/data/cutest-subproblems.txt").touch()
    build(*rustc, "--test", "--emit=metadata", "tests/suite/main.rs")


LANGUAGES = {"c": check_c, "fortran": check_fortran, "python": check_python, "rust": check_rust}


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("library", type=lambda path: Path(path).resolve())
    parser.add_argument("rlib", type=lambda path: Path(path).resolve())
    parser.add_argument("only", nargs="*")
    options = parser.parse_args()
    lines = (HERE / "allowed.txt").read_text().splitlines()
    allowed = [re.compile(line) for line in lines if line and not line.startswith("#")]
    releases = sorted(file.name.removesuffix(".tar.xz") for file in HERE.glob("*.tar.xz"))
    if unknown := set(options.only) - {*releases, *LANGUAGES}:
        parser.error(f"there is no release or language {unknown.pop()}")
    broken = not releases
    for release in [name for name in releases if name in options.only] or releases:
        for language in [name for name in LANGUAGES if name in options.only] or LANGUAGES:
            with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
                build("tar", "-xf", HERE / f"{release}.tar.xz")
                found = dict.fromkeys(f"{release} {line}" for line in LANGUAGES[language](options))
            breaks = [line for line in found if not any(rule.search(line) for rule in allowed)]
            print(
                f"{release}, {language}: {len(breaks)} broken, {len(found) - len(breaks)} allowed"
            )
            print("".join(f"  {line}\n" for line in breaks), end="", flush=True)
            broken |= bool(breaks)
    sys.exit(int(broken))


if __name__ == "__main__":
    main()
