"""The one executor, on which sweeps, fits, maps and ensembles solve their members.

`workers` chooses it:

- By default, members are solved in this process for as long as the job looks short. A longer job starts a
  process on each core. The variable ROOTFEM_WORKERS replaces that default.
- A number starts that many processes, and 1 keeps all the work in this one.
- The address of a Dask scheduler, or a Dask client, sends the members to its cluster. Give each of its
  workers one thread, rootfem, and the case's files under the same paths.
- Under mpirun the ranks take the members in turn, whatever `workers` is.

If a worker dies, the members that were under way are solved again one at a time, so that only the one that
kills it fails. MPI ends all ranks when one dies. A job then goes on with `--resume`.
"""

import gc
import os
import signal
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, Self

from rootfem.errors import InputError
from rootfem.files.memory import remembering
from rootfem.store.checkpoint import StopRequest
from rootfem.tabular import optional

_WORTH_STARTING = 4.0
"""The seconds of work at which processes repay their start."""
_MOST_WORKERS = 1024
_ONE_AT_A_TIME = threading.Lock()
_kept: dict[str, dict[Any, Any]] = {}


@dataclass(frozen=True)
class Lost:
    """Stands for the result of a member whose worker died."""

    message: str


def _call(job: str, work: Callable[[Any, StopRequest], Any], task: Any) -> Any:
    """In a worker, which remembers the files of its latest job. PETSc cannot be shared by threads."""
    with _ONE_AT_A_TIME:
        if first := job not in _kept:
            _kept.clear()
        with remembering(_kept.setdefault(job, {})):
            result = work(task, StopRequest())
        if first:
            _set_libraries_aside()
        return result


def _set_libraries_aside() -> None:
    """Once a member has imported them, the collector need not search their objects again and again."""
    gc.unfreeze()
    gc.collect()
    gc.freeze()


def _leave_signals() -> None:
    """Ctrl-C is for the process that started the worker."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def check_workers(workers: Any) -> Any:
    workers = (os.environ.get("ROOTFEM_WORKERS") or None) if workers is None else workers
    if isinstance(workers, str) and workers.isdecimal():
        workers = int(workers)
    counted = type(workers) is int and 1 <= workers <= _MOST_WORKERS
    if (
        workers is None
        or counted
        or hasattr(workers, "get_executor")
        or (isinstance(workers, str) and ":" in workers)
    ):
        return workers
    cause = f"must be from 1 to {_MOST_WORKERS}, or a Dask scheduler's address such as tcp://HOST:8786"
    raise InputError("workers", f"{cause}, not {workers!r}.")


class Executor:
    """All ranks of `comm` make one, and give it the same tasks. It keeps its processes until it is left."""

    def __init__(self, comm: Any, workers: Any = None) -> None:
        launched = comm.size > 1 or {"PMI_RANK", "PMIX_RANK"} & os.environ.keys()
        self.comm, self._job, self._stack, workers = (
            comm,
            uuid.uuid4().hex,
            ExitStack(),
            check_workers(workers),
        )
        self._workers: Any = 1 if launched else workers
        self._pool: Any = None
        self._spent, self._solved = 0.0, 0

    def __enter__(self) -> Self:
        if isinstance(self._workers, str):
            try:
                dask = optional("distributed", "A Dask cluster")
            except ImportError as error:
                raise InputError("workers", str(error)) from None
            try:
                client = dask.Client(self._workers, timeout=20, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(
                    "workers", f"no Dask scheduler answers at {self._workers}: {error}"
                ) from None
            self._workers = self._stack.enter_context(client)
        return self

    def __exit__(self, *exception: object) -> None:
        self._end_pool()
        self._stack.close()

    def run[T, R](
        self, work: Callable[[T, StopRequest], R], tasks: Iterable[T], count: int, stop: StopRequest
    ) -> Iterator[tuple[T, R | Lost]]:
        """This rank's share of about `count` tasks, each with its result, as they end or until a signal.

        `work` must catch its own errors, and it and the tasks must be picklable. Few tasks are taken ahead.
        """
        own = islice(tasks, self.comm.rank, None, self.comm.size)
        for task in own:
            if stop.number:
                return
            if self._is_spread(count):
                yield from self._spread(work, chain([task], own), stop)
                return
            started = time.monotonic()
            result = work(task, stop)
            self._spent += (time.monotonic() - started) * bool(self._solved)  # the first pays for the imports
            self._solved, count = self._solved + 1, count - 1
            if self._solved == 1 and count > 20:
                _set_libraries_aside()
                self._stack.callback(gc.unfreeze)
            yield task, result

    def _is_spread(self, left: int) -> bool:
        whole = self._spent * (1 + left / max(self._solved - 1, 1))
        if self._workers is None and left > 1 and whole > _WORTH_STARTING:
            from loky import cpu_count

            self._workers = cpu_count()
        return self._workers not in (None, 1)

    def _submit(self, work: Any, task: Any) -> Future[Any]:
        if self._pool is None and isinstance(self._workers, int):
            from loky import ProcessPoolExecutor

            self._pool = ProcessPoolExecutor(self._workers, timeout=30, initializer=_leave_signals)
        elif self._pool is None:
            self._pool = self._workers.get_executor(pure=False)
        try:
            return self._pool.submit(_call, self._job, work, task)
        except RuntimeError as error:  # a worker has died since the last result
            (failed := Future[Any]()).set_exception(error)
            return failed

    def _end_pool(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(
                **{"kill_workers": True} if isinstance(self._workers, int) else {"wait": False}
            )
        self._pool = None

    def _spread(self, work: Any, tasks: Iterator[Any], stop: StopRequest) -> Iterator[tuple[Any, Any]]:
        width = self._workers if isinstance(self._workers, int) else max(len(self._workers.nthreads()), 2)
        flying: dict[Future[Any], Any] = {}
        suspects: list[Any] = []
        while not stop.number:
            if alone := bool(suspects and not flying):
                self._end_pool()
                yield from self._singly(work, suspects, stop)
            for task in () if suspects else islice(tasks, 3 * width - len(flying)):
                flying[self._submit(work, task)] = task
            if not (flying or alone):
                return
            for future in wait(flying, 0.2, FIRST_COMPLETED).done:
                task = flying.pop(future)
                if future.exception() is None:
                    yield task, future.result()
                else:
                    suspects.append(task)

    def _singly(self, work: Any, suspects: list[Any], stop: StopRequest) -> Iterator[tuple[Any, Any]]:
        while suspects and not stop.number:
            future = self._submit(work, task := suspects.pop(0))
            while not (stop.number or wait([future], 0.2).done):
                pass
            if stop.number:
                return
            if (error := future.exception()) is None:
                yield task, future.result()
            else:
                self._end_pool()
                yield task, Lost(f"Its worker died ({type(error).__name__}). It may have run out of memory.")
