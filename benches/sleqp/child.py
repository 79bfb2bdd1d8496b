"""Runs a job in a process of its own, so that a crash or an endless loop costs only that job."""

import os
import pickle
import select
import signal
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn, TypeVar

Result = TypeVar("Result")
POLL_SECONDS = 0.1
# A job that sleeps uses no processor time, so it also ends after this many times its allowance.
PATIENCE = 30


@dataclass
class Failure:
    reason: str


OUT_OF_TIME = Failure("out of time")


def run(job: Callable[[], Result], seconds: int) -> Result | Failure:
    """Gives the job this much processor time, and discards what it prints."""
    reader, writer = os.pipe()
    process = os.fork()
    if process == 0:
        _serve(job, writer, PATIENCE * seconds)
    os.close(writer)
    # The parent watches the time, because SLEQP never returns under a timer on processor time.
    while not select.select([reader], [], [], POLL_SECONDS)[0]:
        if _processor_seconds(process) > seconds:
            os.kill(process, signal.SIGALRM)
    with os.fdopen(reader, "rb") as pipe:
        answer = pipe.read()
    code = os.waitstatus_to_exitcode(os.waitpid(process, 0)[1])
    if code != 0:
        return OUT_OF_TIME if code == -signal.SIGALRM else Failure(f"crashed with {code}")
    result: Result | Failure = pickle.loads(answer)
    return result


def _serve(job: Callable[[], object], writer: int, wall_seconds: int) -> NoReturn:
    code = 1
    try:
        silence = os.open(os.devnull, os.O_WRONLY)
        os.dup2(silence, 1)
        os.dup2(silence, 2)
        signal.alarm(wall_seconds)
        try:
            result = job()
        except Exception as error:  # noqa: BLE001 (any failure is a result to report)
            result = Failure(f"{type(error).__name__}: {str(error)[-120:]}")
        with os.fdopen(writer, "wb") as pipe:
            pickle.dump(result, pipe)
        code = 0
    finally:
        os._exit(code)


def _processor_seconds(process: int) -> float:
    after_name = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()
    user, system = after_name[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")
