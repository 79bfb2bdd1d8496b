"""Usage: check_methods.py REPORT COUNT. Judges a report on whole methods, as check_slice.py does."""

import csv
import math
import sys
from pathlib import Path
from statistics import geometric_mean

# Our method, the count that it is judged by, its peers, and the largest mean of ours / theirs.
CLAIMS = [
    ("minimize", "products", ["trust-krylov", "trust-ncg", "Newton-CG", "tru"], 1.0),
    ("minimize-gradient", "points", ["L-BFGS-B", "TNC"], 1.25),
]

rows = list(csv.DictReader((Path(sys.argv[1]) / "table.csv").read_text().splitlines()))
assert len(rows) == int(sys.argv[2])
methods = [column.removesuffix("_outcome") for column in rows[0] if column.endswith("_outcome")]

for row in rows:
    assert all(row[f"{m}_outcome"] == "solved" for m in methods if m.startswith("minimize")), row
    # The problems of a slice have one minimum, so the peers' values check ours.
    values = [float(row[f"{m}_objective"]) for m in methods if row[f"{m}_outcome"] == "solved"]
    assert math.isclose(min(values), max(values), rel_tol=1e-6, abs_tol=1e-6), row

claims = [claim for claim in CLAIMS if {claim[0], *claim[2]} <= set(methods)]
assert claims, f"nothing is claimed of {methods}"
for ours, count, peers, most in claims:
    for peer in peers:
        ratio = geometric_mean(
            int(row[f"{ours}_{count}"]) / int(row[f"{peer}_{count}"])
            for row in rows
            if row[f"{peer}_outcome"] == "solved"
        )
        assert ratio <= most, f"{ours} takes {ratio:.3f} times the {count} of {peer}"
print("The methods are as they should be.")
