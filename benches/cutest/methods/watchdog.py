"""Runs a method in a process of its own, as a peer can loop for ever inside compiled code."""

import math
import multiprocessing
import signal

from .meter import GAVE_UP, Meter, Method, Tally, measure

# The CPU time that one step may take. The limit on a whole run's work is worth about 4 s.
SECONDS, SECONDS_PER_VARIABLE = 2.0, 0.02


def measure_apart(method: Method, meter: Meter) -> Tally:
    """A method that hangs has given up, and has no counts."""
    seconds = SECONDS + SECONDS_PER_VARIABLE * len(meter.start)
    # The signal is not handled, so it ends the process.
    meter.on_point = lambda: signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=lambda: sender.send(measure(method, meter)))
    child.start()
    child.join()
    if child.exitcode == -signal.SIGVTALRM:
        return Tally(GAVE_UP, 0, 0, math.nan, math.nan)
    if child.exitcode != 0:
        raise RuntimeError(f"the run ended with status {child.exitcode}")
    tally: Tally = receiver.recv()
    return tally
