import numpy as np
import trlib
from numpy.typing import NDArray


def value(x: NDArray[np.float64]) -> float:
    return float(100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2)


def gradient(x: NDArray[np.float64]) -> list[float]:
    return [-400 * x[0] * (x[1] - x[0] ** 2) - 2 * (1 - x[0]), 200 * (x[1] - x[0] ** 2)]


found = trlib.minimize(value, [-1.2, 1], jac=gradient)
print(f"{'converged' if found.success else found.message} at {found.x[0]:.6f} {found.x[1]:.6f}")
