import os
import socket
import sys
import time

import pytest

from synth.errors import InputError, SurroundingsError
from synth.studies.parallel import executors
from synth.studies.parallel.executors import executor_for


def test_a_task_that_raises_prints_or_kills_its_worker_harms_no_other():
    with executor_for(workers=1) as executor:
        tasks = [(os._exit, 7), (int, "x"), (print, "noise"), (abs, -3)]
        killed, raised, printed, plain = [executor.submit(*task) for task in tasks]
        assert (printed.result(), plain.result()) == (None, 3)
        assert isinstance(raised.exception(), ValueError)
        assert "died with exit status 7" in str(killed.exception())


def test_leaving_ends_the_workers_and_their_tasks():
    with executor_for(workers=1) as executor:
        worker = executor.submit(os.getpid).result()
        running, waiting = executor.submit(time.sleep, 600), executor.submit(time.sleep, 600)
    assert running.done()
    assert waiting.cancelled()
    with pytest.raises(ProcessLookupError):
        os.kill(worker, 0)


def test_without_the_dask_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(SurroundingsError, match=r"filter-synth\[dask\]"), executor_for(scheduler="tcp://127.0.0.1:0"):
        pass


def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr(executors, "CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(SurroundingsError, match="no Dask scheduler answers"), executor_for(scheduler=address):
            pass


@pytest.mark.parametrize(
    ("workers", "scheduler", "key"),
    [(0, None, "workers"), (2, "nonesuch://", "workers"), (None, "", "scheduler"), (None, "nonesuch://", "scheduler")],
)
def test_bad_options(workers, scheduler, key):
    with pytest.raises(InputError, match=f"^{key}: "), executor_for(workers, scheduler):
        pass


def test_a_port_that_cannot_exist():
    with pytest.raises(InputError, match="no port 87860"), executor_for(scheduler="nonesuch://host:87860"):
        pass
