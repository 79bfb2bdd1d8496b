"""Runs across the ranks of an MPI communicator, which is used only through its methods."""

from ctypes import c_double
from types import TracebackType
from typing import Any, Protocol

import numpy as np


class Communicator(Protocol):
    """What trlib needs of an `mpi4py.MPI.Comm`."""

    def Get_rank(self) -> int: ...

    def Allreduce(self, sendbuf: Any, recvbuf: Any, /) -> None: ...

    def allgather(self, sendobj: Any, /) -> list[Any]: ...


class OtherRankError(RuntimeError):
    """Another rank has failed, and has raised its own exception."""


class Ranks:
    """All ranks leave a `with` block together: if one raises, so do the others.

    Without a communicator there is one rank, and a block does nothing.
    """

    def __init__(self, comm: Communicator | None) -> None:
        methods = "Get_rank", "Allreduce", "allgather"
        if comm is not None and not all(hasattr(comm, method) for method in methods):
            raise TypeError(f"comm must be an mpi4py communicator, not {comm!r}")
        self._comm = comm
        self.are_many = comm is not None

    def gather(self, value: Any) -> list[Any]:
        return [value] if self._comm is None else self._comm.allgather(value)

    def offset(self, n: int) -> int:
        """Where this rank's slice of n entries begins in the whole vector."""
        return 0 if self._comm is None else sum(self.gather(n)[: self._comm.Get_rank()])

    def sum(self, count: int, address: int) -> None:
        assert self._comm is not None, "one rank has no sum"
        values: Any = (c_double * count).from_address(address)
        shares = np.frombuffer(values).copy()
        sums = np.empty_like(shares)
        self._comm.Allreduce(shares, sums)
        np.frombuffer(values)[:] = sums

    def __enter__(self) -> None:
        pass

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        if self._comm is None:
            return
        is_cause = error is not None and not isinstance(error, OtherRankError)
        faults = self.gather(f"{type(error).__name__}: {error}" if is_cause else None)
        for rank, fault in enumerate(faults):
            if fault is not None and not is_cause:
                raise OtherRankError(f"rank {rank} has failed with {fault}") from None
