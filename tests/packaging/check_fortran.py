"""Checks that the Fortran module declares what the C headers do, no less and no more.

Usage: check_fortran.py INCLUDE_FOLDER MODULE_SOURCE. Needs GCC and gfortran.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

# Each spoils the module in a way that the comparison must notice.
MISTAKES = [
    ("TRLIB_CLR_CONTINUE = 10", "TRLIB_CLR_CONTINUE = 11"),
    ("e-07_trlib_flt_t", "e-07"),
    ("integer(trlib_int_t), parameter :: TRLIB_EXT_SEED = 7", ""),
    ("trlib_int_t = c_long", "trlib_int_t = c_int"),
    ("(c_abs, c_lin,", "(c_lin, c_abs,"),
    ("value :: radius\n", "intent(in) :: radius\n"),
    ("type(c_ptr), value :: fout", "type(c_ptr) :: fout"),
    ("intent(inout) :: step(*)", "intent(in) :: step(*)"),
    ("procedure(trlib_ext_dot)", "procedure(trlib_ext_sum)"),
    ("(trlib_ext_dot), bind(c)", "(trlib_ext_dot)"),  # of which flang -pedantic warns
    ("trlib_krylov_timing_size() bind(c)", "trlib_krylov_timing_size()"),
]
# What Fortran's C types can say of the headers' types.
AS_FORTRAN_SEES = [
    (r"\btrlib_int_t\b", "long"),
    (r"\btrlib_flt_t\b", "double"),
    (r"(const )?(struct )?\btrlib_ext_solver\b|\bFILE\b|const char(?= \*trlib_)", "void"),
    (r"\(void\)", "()"),
    (r"typedef (\w+) \(\*(\w+)\)", r"\1 \2"),
]


def run(folder, *command):
    return subprocess.check_output(command, cwd=folder, text=True)


def prototypes(text):
    """Each trlib function as one line, in lower case as Fortran's names are."""
    found = re.findall(r"((?:\w+ )+\*?trlib_\w+) ?\((.*?)\);", text, flags=re.DOTALL)
    lines = {f"{head}({' '.join(arguments.split())})".lower() for head, arguments in found}
    # The interface of trlib 0.4 marks no input as const.
    return {line if "trlib_ext_" in line else line.replace("const ", "") for line in lines}


def header_facts(include, folder, module):
    source = "".join(f'#include "{header}"\n' for header in sorted(include.rglob("*.h")))
    (folder / "all.c").write_text(source)
    names = re.findall(r'#define (TRLIB_\w+) +[^\s"]', run(folder, "gcc", "-E", "-dM", "all.c"))
    kind = '_Generic({0}, double: "real", default: "integer")'
    show = 'printf("{0} %s %.17g\\n", ' + kind + ", (double)({0}));"
    (folder / "show.c").write_text(f"{source}int main(){{{''.join(map(show.format, names))}}}")
    run(folder, "gcc", "show.c", "-o", "show")
    facts = constants(run(folder, "./show"))

    text = run(folder, "gcc", "-E", "-P", "all.c")
    for pattern, replacement in AS_FORTRAN_SEES:
        text = re.sub(pattern, replacement, text)
    # gfortran writes a dummy procedure as int *name, and a c_funptr as int (*name)().
    for interface, name in re.findall(r"procedure\((\w+)\), bind\(c\) :: (\w+)", module):
        text = re.sub(rf"\b{interface} {name}\b", f"int *{name}", text)
    return facts | prototypes(re.sub(r"trlib_ext_\w+ (\w+)(?=[,)])", r"int (*\1)()", text))


def constants(text):
    rows = map(str.split, text.splitlines())
    return {f"{name.upper()} {kind} {float(value)!r}" for name, kind, value in rows}


def module_facts(folder, module):
    (folder / "trlib.f90").write_text(module)
    compiler = ["gfortran", "-std=f2008"]
    facts = prototypes(run(folder, *compiler, "-fsyntax-only", "-fc-prototypes", "trlib.f90"))
    # gfortran's prototypes do not tell these from pointers that are passed by value.
    interfaces = module.split("\ncontains\n")[0]
    facts |= set(re.findall(r"type\(c_(?:fun)?ptr\)(?!, value ::| function).*", interfaces))

    tree = run(folder, *compiler, "-fsyntax-only", "-fdump-fortran-original", "trlib.f90")
    found = re.findall(r"symbol: '(trlib_\w+)'.*\n.*\((INTEGER|REAL) .*\n.*\(PARAMETER", tree)
    lines = [
        f"print *, '{name} {kind.lower()}', &\n real({name}, trlib_flt_t)\n"
        for name, kind in found
        if name not in ("trlib_int_t", "trlib_flt_t")
    ]
    (folder / "show.f90").write_text(f"use trlib\n{''.join(lines)}end\n")
    run(folder, *compiler, "show.f90", "-o", "show")
    return facts | constants(run(folder, "./show"))


def main():
    include, module = Path(sys.argv[1]).resolve(), Path(sys.argv[2]).read_text()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        expected, found = header_facts(include, folder, module), module_facts(folder, module)
        if expected != found:
            report = [f"only in the headers: {fact}" for fact in sorted(expected - found)]
            report += [f"only in the module:  {fact}" for fact in sorted(found - expected)]
            sys.exit("\n".join(report))
        for right, wrong in MISTAKES:
            spoiled = module.replace(right, wrong, 1)
            if header_facts(include, folder, spoiled) == module_facts(folder, spoiled):
                sys.exit(f"the check missed {wrong!r} in place of {right!r}")
    functions = sum("(" in fact for fact in found)
    print(f"{len(found) - functions} constants and {functions} interfaces match the headers")


if __name__ == "__main__":
    main()
