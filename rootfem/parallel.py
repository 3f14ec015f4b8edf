"""Collective helpers, so that an error on one rank never leaves the others waiting."""

import sys
import time
from collections.abc import Callable
from functools import cache
from typing import Any

_PATIENCE = 10.0
"""Seconds for which a rank that has failed waits for the others to fail too."""


def on_root[T](comm: Any, work: Callable[[], T], *, share: bool = True) -> T:
    """Do `work` on rank 0, and raise its error on all. The others get its value, or None unless `share`."""
    if comm.size == 1:
        return work()
    value: Any = None
    error = None
    if comm.rank == 0:
        try:
            value = work()
        except Exception as caught:
            error = caught
    shared_error = comm.bcast(error)
    if shared_error is not None:
        raise error or shared_error
    return comm.bcast(value) if share else value


def on_all[T](comm: Any, work: Callable[[], T]) -> T:
    """Do `work`, which must not communicate, on every rank. If it raises on any, it raises on all."""
    if comm.size == 1:
        return work()
    value: Any = None
    error = None
    try:
        value = work()
    except Exception as caught:
        error = caught
    for found in comm.allgather(error):
        if found is not None:
            raise error or found
    return value


def all_arrive(comm: Any) -> bool:
    """Whether all the other ranks call this too, before long."""
    request, deadline = comm.Ibarrier(), time.monotonic() + _PATIENCE
    while not (together := request.Test()) and time.monotonic() < deadline:
        time.sleep(0.01)
    return together


@cache
def end_together() -> None:
    """From now on, an exception that nothing catches ends all ranks, even if it arose on only one."""
    from mpi4py import MPI

    report = sys.excepthook

    def report_and_end(*exception: Any) -> None:
        report(*exception)
        if not (hasattr(sys, "ps1") or MPI.Is_finalized() or all_arrive(MPI.COMM_WORLD)):
            sys.stdout.flush()
            MPI.COMM_WORLD.Abort(1)

    if MPI.COMM_WORLD.size > 1:
        sys.excepthook = report_and_end
