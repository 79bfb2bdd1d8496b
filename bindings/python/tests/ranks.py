"""Ranks for the tests: threads that stand in for MPI, or the real ones of a launch."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

UNDER_MPI = "OMPI_COMM_WORLD_SIZE" in os.environ


class ThreadComm:
    """Fails where MPI would hang, or would pair two different calls."""

    def __init__(self, rank, board, barrier):
        self.rank, self.size, self._board, self._barrier = rank, len(board), board, barrier

    def Get_rank(self):
        return self.rank

    def _exchange(self, call, value):
        self._board[self.rank] = call, value
        self._barrier.wait()
        calls, values = zip(*self._board, strict=True)
        self._barrier.wait()
        if len(set(calls)) > 1:
            self._barrier.abort()
        assert len(set(calls)) == 1, f"unmatched calls: {calls}"
        return list(values)

    def allgather(self, value):
        return self._exchange("allgather", value)

    def Allreduce(self, shares, sums):
        sums[:] = np.sum(self._exchange(f"sum of {len(shares)}", shares.copy()), axis=0)


def on_two_ranks(work):
    """What `work(comm)` returns or raises on each rank."""

    def outcome(comm):
        try:
            return work(comm)
        except Exception as error:  # noqa: BLE001 - the tests look at it
            return error

    if UNDER_MPI:
        from mpi4py import MPI

        assert MPI.COMM_WORLD.size == 2
        return MPI.COMM_WORLD.allgather(outcome(MPI.COMM_WORLD))
    board, barrier = [None, None], threading.Barrier(2, timeout=30)
    with ThreadPoolExecutor(2) as pool:
        found = list(pool.map(outcome, [ThreadComm(rank, board, barrier) for rank in range(2)]))
    assert not barrier.broken, f"the ranks fell out of step: {found}"
    return found
