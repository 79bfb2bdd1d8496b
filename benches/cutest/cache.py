"""Keeps built problems and results on disk, each under a digest of all that decides it."""

import hashlib
import json
import os
import pickle
from collections.abc import Iterable
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path

from .methods.meter import Tally
from .outer import Outcome, Result
from .problems import Problem
from .s2mpj import Structure

HERE = Path(__file__).parent
METHOD_FILES = ["batch.py", "interface.py", "objective.py", "outer.py"]


def digest(texts: Iterable[str], files: Iterable[str | Path] = ()) -> str:
    state = hashlib.sha256("\n".join(texts).encode())
    for file in files:
        state.update(Path(file).read_bytes())
    return state.hexdigest()[:16]


class Cache:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.libraries = folder / "compiled"
        versions = [version(package) for package in ("numpy", "scipy", "optiprofiler")]
        self._reader = digest(versions, [HERE / "s2mpj.py"])
        self._method = digest([self._reader], [HERE / file for file in METHOD_FILES])

    def structure(self, problem: Problem) -> Structure:
        key = digest([self._reader, repr(problem)])
        path = self._folder / "problems" / f"{problem.name}-{key}.pickle"
        if not path.exists():
            _write(path, pickle.dumps(problem.build()))
        structure: Structure = pickle.loads(path.read_bytes())
        return structure

    def result_path(self, problem: Problem, solver: str, solver_digest: str) -> Path:
        key = digest([self._method, repr(problem), solver_digest])
        return self._folder / "results" / solver / f"{problem.name}-{key}.json"


def load_result(path: Path) -> Result:
    fields = json.loads(path.read_text())
    return Result(**fields | {"outcome": Outcome(fields["outcome"])})


def load_tally(path: Path) -> Tally:
    return Tally(**json.loads(path.read_text()))


def save_result(path: Path, result: Result | Tally) -> None:
    _write(path, json.dumps(asdict(result)).encode())


def _write(path: Path, content: bytes) -> None:
    """An interrupted run must leave no half-written file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.getpid()}.partial")
    partial.write_bytes(content)
    partial.replace(path)
