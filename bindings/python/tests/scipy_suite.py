"""Runs SciPy's own tests of its trust-region methods, with `trlib.minimize` in the place of each.

The tests ship in SciPy's wheel. Usage: python scipy_suite.py [PYTEST_ARGUMENT...]
"""

import functools
import inspect
import os
import re
import sys
from pathlib import Path

import pytest
import trlib
from scipy import optimize
from scipy.optimize import _minimize, _shgo

METHODS = ("trust-krylov", "trust-ncg", "trust-exact", "dogleg")
FILES = ("test_trustregion.py", "test_optimize.py", "test__shgo.py")
NAMES_A_METHOD = re.compile("|".join(METHODS))
LOOPS_OVER_METHODS = re.compile(r"for \w+ in MINIMIZE_METHODS")
# These must fail, and for these reasons.
DIFFERENCES = {
    "test_finite_differences_hess": "it ends by demanding an error where we difference the gradient",
}


class Substitute:
    def __init__(self):
        self.calls = self.tests = 0

    def pytest_configure(self):
        original = optimize.minimize

        @functools.wraps(original)
        def minimize(*arguments, **named):
            if str(named.get("method")).lower() in METHODS:
                named["method"] = trlib.minimize
                self.calls += 1
            return original(*arguments, **named)

        optimize.minimize = _minimize.minimize = _shgo.minimize = minimize

    def pytest_collection_modifyitems(self, items):
        items[:] = filter(concerns_us, items)
        for item in items:
            if reason := DIFFERENCES.get(item.originalname):
                item.add_marker(pytest.mark.xfail(reason=reason, strict=True))

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self):
        before = self.calls
        try:
            return (yield)
        finally:
            self.tests += self.calls > before


def concerns_us(item):
    if "method" in getattr(getattr(item, "callspec", None), "params", ()):
        return bool(NAMES_A_METHOD.search(item.name))
    source = inspect.getsource(item.function)
    return bool(NAMES_A_METHOD.search(source) or LOOPS_OVER_METHODS.search(source))


if __name__ == "__main__":
    folder, substitute = Path(optimize.__file__).parent / "tests", Substitute()
    flags = ["-q", "-rxs", "--noconftest", "-p", "no:cacheprovider", "-c", os.devnull]
    flags += ["--rootdir", str(folder), "--disable-warnings", *sys.argv[1:]]
    status = pytest.main([*flags, *(str(folder / file) for file in FILES)], [substitute])
    print(f"{substitute.tests} tests called trlib.minimize, {substitute.calls} times in all")
    sys.exit(status or not substitute.tests)
