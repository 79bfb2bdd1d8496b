"""Usage: installed.py FOLDER. Checks the package that is installed there, as a user first would."""

import sys
from pathlib import Path

import trlib
from numpy.testing import assert_allclose
from scipy.optimize import minimize, rosen, rosen_der, rosen_hess_prod

package = Path(trlib.__file__).parent
assert package.parent.samefile(sys.argv[1]) and (package / "py.typed").exists()

# (H + 3I)s = -g and |s| = 5.
result = trlib.solve([[-2, 0], [0, 1]], [3, 16], 5)
assert_allclose([*result.step, result.multiplier, result.objective], [-3, -4, 3, -74])

found = minimize(rosen, [-1.2, 1], jac=rosen_der, hessp=rosen_hess_prod, method=trlib.minimize)
assert found.success
assert_allclose(found.x, 1, atol=1e-6)
assert_allclose(trlib.trlib_solve([[2]], [8], 1)[0], [-1])
print(f"{package} {trlib.__version__} works")
