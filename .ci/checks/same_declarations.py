"""Checks that include/ declares what trlib 0.4's headers do, no less and no more.

Usage: same_declarations.py FOLDER_WITH_THE_ORIGINAL_HEADERS. Needs GCC.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

PARTS = ["types", "krylov", "tri_factor", "leftmost", "eigen_inverse", "quadratic_zero"]
KEYWORDS = {"extern", "typedef"}


def gcc(flags: list[str], source: str) -> str:
    command = ["gcc", "-std=c11", "-Werror", "-Wfatal-errors", "-x", "c", "-", *flags]
    return subprocess.run(
        command, input=source, stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def prototypes(flags: list[str], source: str, scratch: Path) -> set[str]:
    """As the compiler sees them, without the names of the parameters."""
    gcc([*flags, "-fsyntax-only", "-aux-info", str(scratch / "aux")], source)
    return set(re.findall(r"extern .*\btrlib_\w+ \(.*", (scratch / "aux").read_text()))


def own_text(flags: list[str], source: str) -> str:
    """The preprocessed source with its #defines, less what the system's headers bring."""
    pieces = re.split(r'^# \d+ "(.*)".*$', gcc([*flags, "-E", "-dD"], source), flags=re.MULTILINE)
    files, texts = pieces[1::2], pieces[2::2]
    return "".join(
        text for file, text in zip(files, texts, strict=True) if Path(file).name.startswith("trlib")
    )


def macro_values(flags: list[str], source: str, names: list[str], scratch: Path) -> set[str]:
    """The type and exact value of each macro, in an expression that needs its parentheses."""
    kind = '_Generic({0}, int: "int", long: "long", double: "double")'
    body = "".join(
        f'printf("{name} %s %a\\n", {kind.format(name)}, (double)(0-{name}));\n' for name in names
    )
    in_conditions = "".join(f"#if {name}\n#endif\n" for name in names if "_EPS" not in name)
    program = scratch / "macros"
    gcc([*flags, "-Wundef", "-o", str(program)], f"{source}{in_conditions}int main(){{{body}}}")
    return set(subprocess.check_output([program], text=True).splitlines())


def declarations(flags: list[str], source: str) -> set[str]:
    text = own_text(flags, source)
    # Include guards have no value.
    macros = re.findall(r"^#define (\w+)\S* +\S", text, flags=re.MULTILINE)
    code = re.sub(r"^#.*|\([^()]*\)", "", text, flags=re.MULTILINE)
    names = set(re.findall(r"[A-Za-z_]\w*", code)) - KEYWORDS
    typedefs = {" ".join(typedef.split()) for typedef in re.findall(r"typedef[^;]*", code)}
    with tempfile.TemporaryDirectory() as folder:
        functions = prototypes(flags, source, Path(folder))
        return names | typedefs | functions | macro_values(flags, source, macros, Path(folder))


def main() -> int:
    original = ["-Icapi-tests/original", f"-I{sys.argv[1]}"]
    failed = False
    for header in ["trlib.h", *(f"trlib/trlib_{part}.h" for part in PARTS)]:
        # The original's headers do not stand alone.
        source = f"#include <stdio.h>\n#include <trlib/trlib_types.h>\n#include <{header}>\n"
        theirs, ours = declarations(original, source), declarations(["-Iinclude"], source)
        print(f"{header}: {len(theirs & ours)} names, prototypes and values agree")
        for side, extra in [("the original", theirs - ours), ("ours", ours - theirs)]:
            for item in sorted(extra):
                print(f"  only in {side}: {item}")
        failed |= theirs != ours or not theirs
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
