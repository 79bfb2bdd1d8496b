"""Runs a method at its defaults on the cases that `peer.rs` sends, by the protocol described there.

The argument is `trlib`, for the installed package, or a method of SciPy's such as L-BFGS-B or BFGS.
"""

import sys
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize  # type: ignore[import-untyped, unused-ignore]

Vector = NDArray[np.float64]


class OutOfWork(Exception):
    pass


def receive(count: int) -> Vector:
    return np.frombuffer(sys.stdin.buffer.read(8 * count)).copy()


def send(kind: str, x: Vector) -> None:
    sys.stdout.buffer.write(np.float64(ord(kind)).tobytes() + x.tobytes())
    sys.stdout.buffer.flush()


def ask(kind: str, x: Vector, count: int) -> Vector:
    send(kind, x)
    if not receive(1)[0]:
        raise OutOfWork
    return receive(count)


def run(method: Any, n: int, has_gradient: bool) -> None:
    start, lower, upper = receive(3 * n).reshape(3, n)
    is_bounded = np.isfinite([lower, upper]).any()
    if is_bounded and method == "BFGS":
        send("?", start)
        return
    iterates = [start]

    def on_step(x: Vector) -> None:
        iterates[0] = x.copy()
        send("i", x)

    try:
        result = optimize.minimize(
            lambda x: ask("f", x, 1)[0],
            start,
            method=method,
            jac=(lambda x: ask("g", x, n)) if has_gradient else None,
            bounds=optimize.Bounds(lower, upper) if is_bounded else None,
            callback=on_step,
        )
    except OutOfWork:
        send("-", iterates[0])
    else:
        send("+" if result.success else "-", result.x)


def main() -> None:
    method: Any = sys.argv[1]
    if method == "trlib":
        import trlib

        method = trlib.minimize
    # Trial points overflow, and the verdicts say what came of it.
    warnings.simplefilter("ignore")
    while (header := receive(2)).size:
        run(method, int(header[0]), bool(header[1]))


if __name__ == "__main__":
    main()
