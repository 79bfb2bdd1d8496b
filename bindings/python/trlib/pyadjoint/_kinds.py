"""How the entries of each kind of control are read and written, and its Riesz map applied."""

# mypy: disable-error-code="import-not-found"

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from .._types import Array

Map = Callable[[Array], Array]
# The Krylov method needs a linear, symmetric map. PETSc's default of 1e-5 gives neither.
RIESZ_TOLERANCE = 1e-12


class Kind(ABC):
    """The objects that are like one control."""

    comm: Any = None
    """The ranks that share the entries. With None, each rank has them all."""
    is_field = False

    def __init__(self, control: Any) -> None:
        self.start = control.tape_value()

    @abstractmethod
    def read(self, value: Any) -> Array:
        """The entries that this rank owns. They may be a view."""

    @abstractmethod
    def new(self, entries: Array) -> Any:
        """A new object of the control's type."""

    @abstractmethod
    def riesz(self, riesz_map: Any) -> Map:
        """The map from the entries of a derivative to those of its gradient."""

    def read_bound(self, bound: Any) -> Array | float:
        return self.read(bound)


def kind_of(control: Any) -> Kind:
    packages = {base.__module__.partition(".")[0] for base in type(control.control).__mro__}
    if "dolfinx" in packages:
        return DolfinxFunction(control)
    if "dolfin" in packages and hasattr(control.control, "vector"):
        return DolfinFunction(control)
    return Replicated(control)


class Replicated(Kind):
    """A number, a constant, or any other type that pyadjoint can turn into a list."""

    def read(self, value: Any) -> Array:
        return np.array(self.start._ad_to_list(value), dtype=float)

    def new(self, entries: Array) -> Any:
        if isinstance(self.start, float):  # older pyadjoint fails at this under NumPy 2.4
            return type(self.start)(entries[0])
        return self.start._ad_assign_numpy(self.start._ad_copy(), entries, 0)[0]

    def riesz(self, riesz_map: Any) -> Map:
        if not hasattr(self.start, "_ad_convert_riesz"):
            if riesz_map is not None:
                raise ValueError(f"a control of type {type(self.start).__name__} has no Riesz map")
            return lambda entries: entries

        def apply(entries: Array) -> Array:
            zero = self.start._ad_init_zero(dual=True)
            dual = zero._ad_assign_numpy(zero, entries, 0)[0]
            return self.read(self.start._ad_convert_riesz(dual, riesz_map=riesz_map))

        return apply


class Field(Kind):
    """A finite element function."""

    is_field = True

    def riesz(self, riesz_map: Any) -> Map:
        options = riesz_map if isinstance(riesz_map, dict) else {"riesz_representation": riesz_map}
        name = options.get("riesz_representation") or "l2"
        if not (callable(name) or name in ("l2", "L2", "H1")):
            raise ValueError(f'a Riesz map is "l2", "L2", "H1" or a function, not {name!r}')
        if name == "l2":
            return lambda entries: entries
        if callable(name) or len(options) > 1:
            return lambda entries: self.read(self._convert(self.new(entries), options))
        # pyadjoint would assemble the matrix and set up a solver for each product.
        return _inverse(self._matrix(name), "gamg" if name == "H1" else "jacobi")

    @abstractmethod
    def _convert(self, derivative: Any, options: dict[str, Any]) -> Any:
        """Leaves the Riesz map to pyadjoint."""

    @abstractmethod
    def _matrix(self, name: str) -> Any:
        """PETSc's matrix of that inner product."""


def _inverse(matrix: Any, preconditioner: str) -> Map:
    from petsc4py import PETSc

    solver = PETSc.KSP().create(matrix.comm)
    solver.setOperators(matrix)
    solver.setType("cg")
    solver.getPC().setType(preconditioner)
    solver.setTolerances(rtol=RIESZ_TOLERANCE, atol=0)
    solver.setErrorIfNotConverged(True)
    gradient, derivative = matrix.createVecs()

    def apply(entries: Array) -> Array:
        derivative.array[:] = entries
        solver.solve(derivative, gradient)
        return np.array(gradient.array_r)

    return apply


def _inner_product(ufl: Any, space: Any, name: str) -> Any:
    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    mass = ufl.inner(u, v)
    return (mass + ufl.inner(ufl.grad(u), ufl.grad(v)) if name == "H1" else mass) * ufl.dx


def _check_size(of_bound: int, of_control: int) -> None:
    if of_bound != of_control:
        raise ValueError(f"a bound has {of_bound} entries, but its control has {of_control}")


class DolfinxFunction(Field):
    def __init__(self, control: Any) -> None:
        from dolfinx_adjoint import Constant

        super().__init__(control)
        if np.iscomplexobj(self.start.x.array):
            raise TypeError("a control must be real")
        self.comm = self.start.function_space.mesh.comm
        self.is_field = not isinstance(self.start, Constant)
        self._owned = self.start.x.index_map.size_local * self.start.x.block_size

    def read(self, value: Any) -> Array:
        return np.asarray(value.x.array[: self._owned], dtype=float)

    def new(self, entries: Array) -> Any:
        function = self.start._ad_copy()
        function.x.array[: self._owned] = entries
        function.x.scatter_forward()
        return function

    def read_bound(self, bound: Any) -> Array | float:
        sizes = [f.x.index_map.size_global * f.x.block_size for f in (bound, self.start)]
        if sizes[0] == 1:  # a Constant, which is a Function here
            return float(bound.x.array[0])
        _check_size(*sizes)
        return self.read(bound)

    def _convert(self, derivative: Any, options: dict[str, Any]) -> Any:
        return self.start._ad_convert_riesz(derivative.x, riesz_map=options)

    def _matrix(self, name: str) -> Any:
        import ufl
        from dolfinx.fem import form, petsc

        matrix = petsc.assemble_matrix(form(_inner_product(ufl, self.start.function_space, name)))
        matrix.assemble()
        return matrix


class DolfinFunction(Field):
    def __init__(self, control: Any) -> None:
        super().__init__(control)
        self.comm = self.start.function_space().mesh().mpi_comm()

    def read(self, value: Any) -> Array:
        return np.asarray(value.vector().get_local())

    def new(self, entries: Array) -> Any:
        function = self.start._ad_copy()
        function.vector().set_local(entries)
        function.vector().apply("insert")
        return function

    def read_bound(self, bound: Any) -> Array | float:
        _check_size(bound.vector().size(), self.start.vector().size())
        return self.read(bound)

    def _convert(self, derivative: Any, options: dict[str, Any]) -> Any:
        return self.start._ad_convert_type(derivative.vector(), options=options)

    def _matrix(self, name: str) -> Any:
        import dolfin

        form = _inner_product(dolfin, self.start.function_space(), name)
        return dolfin.assemble(form, tensor=dolfin.PETScMatrix(self.comm)).mat()
