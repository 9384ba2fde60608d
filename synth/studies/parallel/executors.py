"""Where a study's tasks run: in processes on this machine, or on a Dask cluster."""

import gc
import logging
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, ParamSpec, TypeVar

from synth.errors import InputError, SurroundingsError, SynthError

CONNECT_TIMEOUT_S = 10.0
_EXIT_TIMEOUT_S = 5.0
_HIGHEST_PORT = 65535

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


@contextmanager
def executor_for(workers: int | None = None, scheduler: str | None = None) -> Iterator[Executor]:
    """The cluster at the address `scheduler`, or else `workers` local processes, by default one a core.

    Tasks that have not ended when the block is left are dropped.
    """
    if workers is not None and workers < 1:
        raise InputError(f"workers: {workers} cannot do the work; give 1 or more, or leave it out to use all cores")
    if scheduler is None:
        pool = Processes(workers or os.cpu_count() or 1)
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)
    elif workers is not None:
        raise InputError("workers: a cluster has its own workers; give workers or scheduler, not both")
    else:
        with _connect(scheduler) as client:
            if not client.nthreads():
                logging.getLogger("synth").warning("The cluster at %s has no workers; waiting for one.", scheduler)
            yield client.get_executor(pure=False)


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise SurroundingsError(
            "scheduler: Dask is not installed; install it with pip install 'filter-synth[dask]', or leave scheduler out"
        ) from None
    form = "give it as tcp://host:8786"
    if not scheduler.strip():  # Dask would start a cluster of its own.
        raise InputError(f"scheduler: the address is empty; {form}")
    port = scheduler.rpartition(":")[2]
    if port.isdecimal() and int(port) > _HIGHEST_PORT:  # The resolver may wrap it round to another port.
        raise InputError(f"scheduler: there is no port {port}; {form}")
    try:
        return Client(scheduler, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (ValueError, TypeError) as error:
        failure: SynthError = InputError(f"scheduler: cannot use the address {scheduler!r} ({error}); {form}")
    except (OSError, RuntimeError):
        failure = SurroundingsError(
            f"scheduler: no Dask scheduler answers at {scheduler}; check the address, or start one with dask scheduler"
        )
    # A half-made client that lives until Python exits hangs there, and then prints a traceback.
    gc.collect()
    raise failure


class Processes(Executor):
    """Worker processes, started as they are needed. A task's function must be one that can be imported.

    Unlike the standard library's pool, a task that kills its worker fails alone, the caller's script needs
    no `__main__` guard, and `shutdown(cancel_futures=True)` ends the tasks that are running too.
    """

    def __init__(self, workers: int) -> None:
        # Each thread owns one process and waits on it.
        self._threads = ThreadPoolExecutor(workers)
        self._workers: dict[int, subprocess.Popen[bytes]] = {}
        self._lock = threading.Lock()
        self._cancelled = False

    def submit(
        self, fn: Callable[_Arguments, _Result], /, *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> Future[_Result]:
        return self._threads.submit(self._call, partial(fn, *args, **kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Always waits, so that no process is left behind."""
        self._threads.shutdown(wait=not cancel_futures, cancel_futures=cancel_futures)
        with self._lock:
            self._cancelled = True
            workers, self._workers = list(self._workers.values()), {}
        for worker in workers:
            worker.terminate()
        for worker in workers:
            _reap(worker)
        self._threads.shutdown()
        for worker in workers:
            _close_pipes(worker)

    def _call(self, task: Callable[[], Any]) -> Any:
        call, worker = pickle.dumps(task), self._own_worker()
        assert worker.stdin is not None
        assert worker.stdout is not None
        try:
            pickle.dump(call, worker.stdin)
            worker.stdin.flush()
            answer = pickle.load(worker.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            status = _reap(worker)
            cause = f"signal {-status}" if status < 0 else f"exit status {status}"
            raise SurroundingsError(f"its worker process died with {cause}; it may have run out of memory") from None
        succeeded, outcome = pickle.loads(answer)
        if not succeeded:
            raise outcome
        return outcome

    def _own_worker(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._cancelled:
                raise SurroundingsError("the workers were shut down")
            worker = self._workers.get(threading.get_ident())
            if worker is not None and worker.poll() is None:
                return worker
            if worker is not None:
                _close_pipes(worker)
            # In a session of its own, Ctrl-C reaches only the parent, which then ends it in good order.
            worker = self._workers[threading.get_ident()] = subprocess.Popen(
                [sys.executable, "-P", "-m", "synth.studies.parallel.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=worker_environment(),
                start_new_session=True,
            )
            return worker


def worker_environment() -> dict[str, str]:
    return {"OMP_NUM_THREADS": "1", **os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}


def _reap(worker: subprocess.Popen[bytes]) -> int:
    try:
        return worker.wait(_EXIT_TIMEOUT_S)
    except subprocess.TimeoutExpired:
        worker.kill()
        return worker.wait()


def _close_pipes(worker: subprocess.Popen[bytes]) -> None:
    for pipe in filter(None, (worker.stdin, worker.stdout)):
        with suppress(BrokenPipeError):
            pipe.close()
