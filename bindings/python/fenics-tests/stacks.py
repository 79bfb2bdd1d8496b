"""The same few operations on DOLFINx and on legacy FEniCS, whichever is installed."""

from importlib.util import find_spec

import numpy as np
import ufl

IS_LEGACY = find_spec("dolfinx") is None
CELLS = 4

if IS_LEGACY:
    import dolfin
    import dolfin_adjoint as adjoint
    from dolfin import TestFunction, TrialFunction

    dolfin.set_log_level(dolfin.LogLevel.ERROR)
    dolfin.parameters["form_compiler"]["cpp_optimize_flags"] = "-O0"
    # Not mpi4py's: if that starts MPI, it also ends it before DOLFIN has freed its objects.
    COMM = dolfin.MPI.comm_world
    MESH = adjoint.UnitSquareMesh(CELLS, CELLS)
    SPACE = dolfin.FunctionSpace(MESH, "Lagrange", 1)
    POINTS = SPACE.tabulate_dof_coordinates().T
    assemble = adjoint.assemble
    constant = adjoint.Constant

    def function(values=0.0):
        result = adjoint.Function(SPACE)
        result.vector().set_local(np.broadcast_to(values, POINTS[0].shape).copy())
        result.vector().apply("insert")
        return result

    def entries(value):
        return value.vector().get_local()

    def number(value):
        return float(value)

    def solve(left, right):
        state = function()
        boundary = adjoint.DirichletBC(SPACE, function(), dolfin.DomainBoundary())
        adjoint.solve(left == right, state, boundary)
        return state

    def other_space():
        return adjoint.Function(dolfin.FunctionSpace(adjoint.UnitSquareMesh(3, 3), "Lagrange", 1))

else:
    import dolfinx
    import dolfinx_adjoint as adjoint
    from mpi4py import MPI
    from ufl import TestFunction, TrialFunction

    COMM = MPI.COMM_WORLD
    MESH = dolfinx.mesh.create_unit_square(COMM, CELLS, CELLS)
    SPACE = dolfinx.fem.functionspace(MESH, ("Lagrange", 1))
    # With the ghosts, which must be right too.
    POINTS = SPACE.tabulate_dof_coordinates().T
    assemble = adjoint.assemble_scalar
    _problems = []

    def constant(value):
        return adjoint.Constant(MESH, value)

    def function(values=0.0):
        result = adjoint.Function(SPACE)
        result.x.array[:] = values
        return result

    def entries(value):
        return value.x.array.copy()

    def number(value):
        return value.x.array[0]

    def solve(left, right):
        state = function()
        MESH.topology.create_connectivity(1, 2)
        facets = dolfinx.mesh.exterior_facet_indices(MESH.topology)
        boundary = dolfinx.fem.locate_dofs_topological(SPACE, 1, facets)
        direct = {"ksp_type": "preonly", "pc_type": "redundant"}
        problem = adjoint.LinearProblem(
            left,
            right,
            u=state,
            bcs=[dolfinx.fem.dirichletbc(function(), boundary)],
            petsc_options=direct,
            adjoint_petsc_options=direct,
            tlm_petsc_options=direct,
        )
        problem.solve()
        _problems.append(problem)  # the tape holds it weakly
        return state

    def other_space():
        mesh = dolfinx.mesh.create_unit_square(COMM, 3, 3)
        return adjoint.Function(dolfinx.fem.functionspace(mesh, ("Lagrange", 1)))


def diffuse(source, conductivity=1):
    trial, test = TrialFunction(SPACE), TestFunction(SPACE)
    left = conductivity * ufl.inner(ufl.grad(trial), ufl.grad(test)) * ufl.dx
    return solve(left, source * test * ufl.dx)
