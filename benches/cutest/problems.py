"""The problem lists and the paper's results."""

import csv
from dataclasses import dataclass
from pathlib import Path

from .s2mpj import Structure, instantiate, read_structure

HERE = Path(__file__).parent
MAX_VARIABLES = 5000
MAX_ENTRIES = 100_000

# For each collection of problems, its file and which rows of it.
COLLECTIONS = {
    "paper": ("problems.csv", slice(None)),
    "held-out": ("held_out.csv", slice(None)),
    "bounded": ("bounded.csv", slice(None)),
    "bounded-odd": ("bounded.csv", slice(0, None, 2)),
    "bounded-even": ("bounded.csv", slice(1, None, 2)),
}


@dataclass(frozen=True)
class Problem:
    name: str
    s2mpj_name: str
    arguments: tuple[int, ...]
    n: int
    bounded: bool

    def build(self) -> Structure:
        structure = read_structure(instantiate(self.s2mpj_name, self.arguments), self.bounded)
        n, entries = len(structure.start), structure.entries
        if n != self.n or n > MAX_VARIABLES or entries > MAX_ENTRIES:
            raise ValueError(f"{self} breaks the size rule: {n} variables, {entries} entries")
        return structure


def all_problems(collection: str = "paper") -> dict[str, Problem]:
    file, part = COLLECTIONS[collection]
    return {
        name: Problem(
            name=name,
            s2mpj_name=row["s2mpj_name"],
            arguments=tuple(map(int, row["argument"].split())),
            n=int(row["n"]),
            bounded=file == "bounded.csv",
        )
        for name, row in list(_rows(file).items())[part]
    }


def paper_results() -> dict[str, dict[str, str]]:
    return _rows("paper.csv")


def _rows(file: str) -> dict[str, dict[str, str]]:
    lines = [line for line in (HERE / file).read_text().splitlines() if not line.startswith("#")]
    return {row["problem"]: row for row in csv.DictReader(lines)}
