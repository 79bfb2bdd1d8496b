"""Usage: audited.py WHEEL. Checks that its tag is manylinux, and the one that auditwheel finds."""

import re
import subprocess
import sys
from pathlib import Path

wheel = Path(sys.argv[1])
tag = wheel.stem.split("-")[-1]
report = subprocess.check_output([sys.executable, "-m", "auditwheel", "show", wheel], text=True)
found = re.search(r'following\s+platform\s+tag:\s+"(\w+)"', report)
assert tag.startswith("manylinux_") and found and found[1] == tag, report
print(f"auditwheel confirms {wheel.name}")
