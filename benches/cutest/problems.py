"""The problem lists and the paper's results."""

import csv
from dataclasses import dataclass
from pathlib import Path

from .s2mpj import Structure, instantiate, read_structure

HERE = Path(__file__).parent
MAX_VARIABLES = 5000
MAX_ENTRIES = 100_000


@dataclass(frozen=True)
class Problem:
    name: str
    s2mpj_name: str
    arguments: tuple[int, ...]
    n: int

    def build(self) -> Structure:
        structure = read_structure(instantiate(self.s2mpj_name, self.arguments))
        n, entries = len(structure.start), structure.entries
        if n != self.n or n > MAX_VARIABLES or entries > MAX_ENTRIES:
            raise ValueError(f"{self} breaks the size rule: {n} variables, {entries} entries")
        return structure


def all_problems(held_out: bool = False) -> dict[str, Problem]:
    return {
        name: Problem(
            name, row["s2mpj_name"], tuple(map(int, row["argument"].split())), int(row["n"])
        )
        for name, row in _rows("held_out.csv" if held_out else "problems.csv").items()
    }


def paper_results() -> dict[str, dict[str, str]]:
    return _rows("paper.csv")


def _rows(file: str) -> dict[str, dict[str, str]]:
    lines = [line for line in (HERE / file).read_text().splitlines() if not line.startswith("#")]
    return {row["problem"]: row for row in csv.DictReader(lines)}
