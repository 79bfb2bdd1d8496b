"""Usage: check_methods.py REPORT COUNT. Judges a report on whole methods, as check_slice.py does."""

import csv
import sys
from pathlib import Path
from statistics import geometric_mean

rows = list(csv.DictReader((Path(sys.argv[1]) / "table.csv").read_text().splitlines()))
assert len(rows) == int(sys.argv[2])

for row in rows:
    assert row["minimize_outcome"] == row["minimize-diagonal_outcome"] == "solved", row
for peer in ("trust-krylov", "trust-ncg", "Newton-CG", "tru"):
    ratio = geometric_mean(
        int(row["minimize_products"]) / int(row[f"{peer}_products"])
        for row in rows
        if row[f"{peer}_outcome"] == "solved"
    )
    assert ratio <= 1, f"we take {ratio:.3f} times the products of {peer}"
print("The methods are as they should be.")
