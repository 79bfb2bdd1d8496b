"""The constrained CUTEst problems, translated once and then kept in a folder.

A label is a problem's name, or NAME_ARGUMENT for a size other than its default.
"""

import csv
import importlib
import pickle
import sys
from collections.abc import Iterator
from functools import partial
from importlib.metadata import distribution
from pathlib import Path

from . import child
from .translation import Program, translate

S2MPJ = Path(str(distribution("optiprofiler").locate_file("optiprofiler/problem_libs/s2mpj")))
LARGER_SIZES = range(100, 1001)
TRANSLATION_SECONDS = 5


def labels() -> list[str]:
    lines = Path(__file__).with_name("left_out.txt").read_text().splitlines()
    left_out = " ".join(line for line in lines if not line.startswith("#")).split()
    return [label for label in _catalogue() if label not in left_out]


def _catalogue() -> Iterator[str]:
    """Each problem with bounds or constraints and an objective. A small one comes in two sizes."""
    with (S2MPJ / "probinfo_python.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        if row["ptype"] == "u" or row["isfeasibility"] == "1":
            continue
        yield row["problem_name"]
        arguments = row["argins"].split()
        if int(row["dim"]) < LARGER_SIZES.start and all(map(str.isdigit, arguments)):
            for argument, size in zip(arguments, row["dims"].split(), strict=False):
                if int(size) in LARGER_SIZES:
                    yield f"{row['problem_name']}_{argument}"
                    break


def prepare(wanted: list[str], cache: Path) -> dict[str, Path]:
    """The file of each wanted problem that can be translated. The others are reported."""
    cache.mkdir(parents=True, exist_ok=True)
    sys.path.insert(0, str(S2MPJ / "src"))
    importlib.import_module("s2mpjlib")  # Every child would otherwise import it again.
    files = {}
    for label in wanted:
        file = cache / f"{label}.graph"
        if not file.exists():
            result = child.run(partial(_translated, label), TRANSLATION_SECONDS)
            if isinstance(result, child.Failure):
                print(f"{label} is not translated: {result.reason}", file=sys.stderr)
                continue
            file.write_bytes(result)
        files[label] = file
    return files


def _translated(label: str) -> bytes:
    name, *arguments = label.split("_")
    source = S2MPJ / "src" / "python_problems" / f"{name}.py"
    return pickle.dumps(translate(source, [int(argument) for argument in arguments]))


def load(file: Path) -> Program:
    program: Program = pickle.loads(file.read_bytes())
    return program
