"""Usage: check_slice.py REPORT COUNT. Judges a report on COUNT problems that we should all solve."""

import csv
import sys
from pathlib import Path
from statistics import geometric_mean

report, count = Path(sys.argv[1]), int(sys.argv[2])
rows = list(csv.DictReader((report / "table.csv").read_text().splitlines()))
assert len(rows) == count and len(list(report.glob("*.png"))) == 3

for row in rows:
    assert row["ours_outcome"] == "solved", row
    for solver in ("ours", "drop-in"):
        assert row[f"{solver}_outcome"] not in ("not downhill", "solver failure"), row
        assert float(row[f"{solver}_longest_step"]) <= 1 + 1e-6, row
for peer in ("original", "gltr"):
    ratio = geometric_mean(
        int(row["ours_products"]) / int(row[f"{peer}_products"])
        for row in rows
        if row[f"{peer}_outcome"] == "solved"
    )
    assert ratio <= 1, f"we take {ratio:.3f} times the products of {peer}"
print("The slice is as it should be.")
