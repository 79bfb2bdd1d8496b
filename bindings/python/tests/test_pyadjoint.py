"""The solver's own tests need FEniCS, and are in ../fenics-tests."""

import subprocess
import sys

PROGRAM = """
import sys
sys.modules["pyadjoint"] = None  # as if it were not installed
import trlib.pyadjoint
print("imported", flush=True)
trlib.pyadjoint.TrlibSolver
"""


def test_only_the_solver_needs_pyadjoint():
    run = subprocess.run(
        [sys.executable, "-c", PROGRAM], capture_output=True, text=True, check=False
    )
    assert run.stdout == "imported\n"
    assert "ModuleNotFoundError: import of pyadjoint" in run.stderr
