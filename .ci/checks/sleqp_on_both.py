"""Checks that SLEQP reaches the same optima on our library as on trlib 0.4.

Usage: sleqp_on_both.py ORIGINAL_LIBRARY OUR_LIBRARY
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

# SLEQP stops at a stationarity of 1e-6, which bounds how well two runs can agree.
OBJECTIVE_TOLERANCE = 1e-7
POINT_TOLERANCE = 1e-5

BINDING = re.compile(r"binding file \S*libsleqp\S* \[\d+\] to (\S+) .* symbol `(trlib_krylov\w*)'")


def optima_on(library: Path) -> dict[str, Any]:
    """Runs the problems with `library` preloaded; the dynamic linker's trace must confirm it."""
    with tempfile.TemporaryDirectory() as folder:
        results = Path(folder, "optima.json")
        linker = {
            "LD_PRELOAD": str(library),
            "LD_DEBUG": "bindings",
            "LD_DEBUG_OUTPUT": f"{folder}/trace",
        }
        command = [sys.executable, str(Path(__file__).with_name("sleqp_problems.py")), str(results)]
        run = subprocess.run(
            command, env=os.environ | linker, capture_output=True, text=True, check=False
        )
        if run.returncode != 0:
            sys.exit(f"SLEQP failed on {library}:\n{run.stdout[-2000:]}{run.stderr[-2000:]}")
        trace = "".join(file.read_text() for file in Path(folder).glob("trace.*"))
        bound = {symbol: Path(path).resolve() for path, symbol in BINDING.findall(trace)}
        if "trlib_krylov_min" not in bound or set(bound.values()) != {library}:
            sys.exit(f"SLEQP is not bound to {library}: {bound}")
        print(f"SLEQP binds {', '.join(sorted(bound))} to {library}")
        optima: dict[str, Any] = json.loads(results.read_text())
        return optima


def main() -> int:
    original, ours = (optima_on(Path(path).resolve()) for path in sys.argv[1:3])
    agreeing = 0
    for name, expected in original.items():
        found = ours[name]
        gap = abs(found["objective"] - expected["objective"]) / max(1, abs(expected["objective"]))
        distance = max(abs(a - b) for a, b in zip(found["x"], expected["x"], strict=True))
        solved = found["solved"] and expected["solved"]
        agrees = solved and gap <= OBJECTIVE_TOLERANCE and distance <= POINT_TOLERANCE
        # Paths may part by rounding, but a stall costs far more than twice the work.
        agrees &= found["evaluations"] <= 2 * expected["evaluations"]
        agreeing += agrees
        print(
            f"{'ok' if agrees else 'FAILED':6} {name:44} objective {found['objective']:14.8g}, "
            f"off by {gap:.0e}, x by {distance:.0e}, "
            f"{found['evaluations']} evaluations for {expected['evaluations']}"
            f"{'' if solved else ', not solved'}"
        )
    return int(agreeing < max(10, len(original)))


if __name__ == "__main__":
    sys.exit(main())
