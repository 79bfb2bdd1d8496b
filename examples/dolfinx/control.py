"""Finds the source u, between -30 and 50, whose state y comes closest to a target.

minimise ½‖y − target‖² + ½β‖u‖²   subject to   −Δy = u, and y = 0 on the boundary
"""

import sys

import dolfinx_adjoint as adjoint
import numpy as np
import ufl
from dolfinx import fem, mesh
from mpi4py import MPI
from pyadjoint import Control, MinimizationProblem, ReducedFunctional
from trlib.pyadjoint import TrlibSolver

BETA = 1e-5
cells = int(sys.argv[1]) if len(sys.argv) > 1 else 64

square = mesh.create_unit_square(MPI.COMM_WORLD, cells, cells)
space = fem.functionspace(square, ("Lagrange", 1))
u, y, target, zero = (adjoint.Function(space) for _ in range(4))
target.interpolate(
    lambda x: np.sin(np.pi * x[0]) * np.sin(2 * np.pi * x[1]) * np.exp(x[0]) + x[0] * x[1]
)
square.topology.create_connectivity(1, 2)
boundary = fem.locate_dofs_topological(space, 1, mesh.exterior_facet_indices(square.topology))

# One solve puts the PDE and the cost on pyadjoint's tape.
trial, test = ufl.TrialFunction(space), ufl.TestFunction(space)
direct = {"ksp_type": "preonly", "pc_type": "lu"}
state = adjoint.LinearProblem(
    ufl.inner(ufl.grad(trial), ufl.grad(test)) * ufl.dx,
    u * test * ufl.dx,
    u=y,
    bcs=[fem.dirichletbc(zero, boundary)],
    petsc_options=direct,
    adjoint_petsc_options=direct,
    tlm_petsc_options=direct,
)
state.solve()
cost = adjoint.assemble_scalar(0.5 * ((y - target) ** 2 + BETA * u**2) * ufl.dx)

control = Control(u, riesz_map={"riesz_representation": "L2"})
problem = MinimizationProblem(ReducedFunctional(cost, control), bounds=(-30.0, 50.0))
solver = TrlibSolver(problem, {"rtol": 1e-6})
best = solver.solve()  # a Function

if square.comm.rank == 0:
    print(f"cost {solver.result.fun:.10f} after {solver.result.evaluations} evaluations")
