"""Draws the solution that the example has written to a file."""

import argparse
import math

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

MEMBRANE, CONTACT, GROUND = "#9ecae1", "#d95f02", "#bdbdbd"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("solution")
    parser.add_argument("picture")
    arguments = parser.parse_args()
    columns = np.loadtxt(arguments.solution, unpack=True, ndmin=2)
    side = math.isqrt(columns.shape[1])
    # The file leaves out the edge, where the membrane is held at 0.
    ground = np.pad(columns[0].reshape(side, side), 1, constant_values=-1)
    height = np.pad(columns[1].reshape(side, side), 1)
    x, y = np.meshgrid(*[np.linspace(0, 1, side + 2)] * 2)

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    colours = ListedColormap([MEMBRANE, CONTACT])((height == ground).astype(float))
    panels = [
        ("The ground", np.maximum(ground, 0), {"color": GROUND}),
        ("The membrane, orange where it touches", height, {"facecolors": colours}),
    ]
    for place, (title, surface, style) in enumerate(panels, 1):
        axes = figure.add_subplot(1, 2, place, projection="3d")
        axes.plot_surface(x, y, surface, rstride=1, cstride=1, lw=0, antialiased=False, **style)
        axes.set(title=title, xticks=[0, 1], yticks=[0, 1], zticks=[0, 0.3, 0.6])
        axes.view_init(elev=32, azim=35)
    figure.savefig(arguments.picture, dpi=100)


if __name__ == "__main__":
    main()
