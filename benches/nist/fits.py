"""NIST's certified fits, for Python. `fits.rs` has the same models for Rust."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy import arctan, cos, exp, pi, sin
from numpy.typing import NDArray

Vector = NDArray[np.float64]


def _waves(b: Any, x: Any) -> Any:
    terms = [(12, b[1], b[2]), b[3:6], b[6:9]]
    return b[0] + sum(c * cos(2 * pi * x / t) + s * sin(2 * pi * x / t) for t, c, s in terms)


def _peaks(b: Any, x: Any) -> Any:
    return b[0] * exp(-b[1] * x) + sum(
        h * exp(-(((x - m) / w) ** 2)) for h, m, w in (b[2:5], b[5:])
    )


def _ratio(b: Any, x: Any) -> Any:
    k = len(b) // 2 + 1
    return np.polyval(b[:k][::-1], x) / (1 + x * np.polyval(b[k:][::-1], x))


_MODELS: dict[str, Callable[[Any, Any], Any]] = {
    "Bennett5": lambda b, x: b[0] * (b[1] + x) ** (-1 / b[2]),
    "BoxBOD Misra1a": lambda b, x: b[0] * (1 - exp(-b[1] * x)),
    "Chwirut1 Chwirut2": lambda b, x: exp(-b[0] * x) / (b[1] + b[2] * x),
    "DanWood": lambda b, x: b[0] * x ** b[1],
    "ENSO": _waves,
    "Eckerle4": lambda b, x: b[0] / b[1] * exp(-0.5 * ((x - b[2]) / b[1]) ** 2),
    "Gauss1 Gauss2 Gauss3": _peaks,
    "Hahn1 Kirby2 Thurber": _ratio,
    "Lanczos1 Lanczos2 Lanczos3": lambda b, x: sum(b[k] * exp(-b[k + 1] * x) for k in (0, 2, 4)),
    "MGH09": lambda b, x: b[0] * (x**2 + x * b[1]) / (x**2 + x * b[2] + b[3]),
    "MGH10": lambda b, x: b[0] * exp(b[1] / (x + b[2])),
    "MGH17": lambda b, x: b[0] + b[1] * exp(-x * b[3]) + b[2] * exp(-x * b[4]),
    "Misra1b": lambda b, x: b[0] * (1 - (1 + b[1] * x / 2) ** -2),
    "Misra1c": lambda b, x: b[0] * (1 - (1 + 2 * b[1] * x) ** -0.5),
    "Misra1d": lambda b, x: b[0] * b[1] * x / (1 + b[1] * x),
    "Nelson": lambda b, x: b[0] - b[1] * x[0] * exp(-b[2] * x[1]),
    "Rat42": lambda b, x: b[0] / (1 + exp(b[1] - b[2] * x)),
    "Rat43": lambda b, x: b[0] / (1 + exp(b[1] - b[2] * x)) ** (1 / b[3]),
    "Roszman1": lambda b, x: b[0] - b[1] * x - arctan(b[2] / (x - b[3])) / pi,
}


@dataclass(frozen=True)
class Fit:
    name: str
    model: Callable[[Any, Any], Any]
    x: Vector
    y: Vector
    starts: tuple[Vector, Vector]
    certified: Vector
    deviations: Vector
    """The certified standard errors: the roots of the diagonal of (JᵀJ)⁻¹·squares/(m − n)."""
    squares: float

    def residuals(self, b: Vector) -> Vector:
        return np.asarray(self.model(b, self.x) - self.y)

    def jacobian(self, b: Vector) -> Vector:
        """By complex steps, which are exact to rounding."""
        step = 1e-100
        columns = [self.model(b + 1j * step * e, self.x).imag / step for e in np.eye(len(b))]
        return np.column_stack(columns)


def all_fits() -> list[Fit]:
    blocks = Path(__file__).with_name("data.txt").read_text().split("\n\n")[1:]
    return [_parse(block) for block in blocks]


def _parse(block: str) -> Fit:
    (_, name), *lines = (line.split() for line in block.splitlines() if line[0] != "#")
    numbers = {key: np.array(values, dtype=float) for key, *values in lines}
    x, y = numbers["x"], numbers["y"]
    if name == "Nelson":
        x, y = np.array([x, numbers["x2"]]), np.log(y)
    (model,) = (model for names, model in _MODELS.items() if name in names.split())
    starts = numbers["start1"], numbers["start2"]
    certified, deviations = numbers["certified"], numbers["deviation"]
    return Fit(name, model, x, y, starts, certified, deviations, float(numbers["squares"][0]))
