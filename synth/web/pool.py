"""Warm worker processes, so that no job holds up the server, and each can be stopped."""

import asyncio
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from synth.errors import InputError
from synth.studies.parallel.executors import worker_environment
from synth.web.worker import LENGTH, framed

Worker = asyncio.subprocess.Process

_GRACE_S = 2.0
"""A job that has not stopped this long after it was told to is ended with its process."""
_WARM_WAIT_S = 0.4
"""About half of what a new process needs to start: so long is it worth waiting for one that is stopping."""


class Pool:
    """Workers are started as they are needed, up to `size`. They work in `folder`."""

    def __init__(self, size: int, folder: Path, niceness: int = 0) -> None:
        self._folder, self._niceness, self._places = folder, niceness, asyncio.Semaphore(size)
        self._all: set[Worker] = set()
        self._idle: list[Worker] = []
        self._stopping: set[asyncio.Task[None]] = set()

    async def run(self, name: str, request: dict[str, Any], tell: Callable[[Any], None] = lambda line: None) -> Any:
        """The answer of the job `name`. Cancelling the call stops the job."""
        async with self._places:
            worker = await self._take()
            _send(worker, (name, request))
            try:
                kind, body = await _answer(worker, tell)
            except asyncio.CancelledError:
                stopping = asyncio.create_task(self._stop(worker))
                self._stopping.add(stopping)
                stopping.add_done_callback(self._stopping.discard)
                raise
            except asyncio.IncompleteReadError:
                await self._end(worker)
                raise InputError("the work ended without an answer, perhaps for lack of memory; try again") from None
            self._idle.append(worker)
        if kind == "error":
            raise InputError(body)
        return body

    async def close(self) -> None:
        await asyncio.gather(*map(self._end, list(self._all)))
        await asyncio.gather(*self._stopping)

    async def _take(self) -> Worker:
        if self._stopping and not self._idle:
            await asyncio.wait(self._stopping, timeout=_WARM_WAIT_S, return_when=asyncio.FIRST_COMPLETED)
        while self._idle:
            if (worker := self._idle.pop()).returncode is None:
                return worker
        # In a session of its own, Ctrl-C reaches only the server, which then ends it in good order.
        worker = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "synth.web.worker", str(self._niceness)),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            cwd=self._folder,
            env=worker_environment(),
            start_new_session=True,
        )
        self._all.add(worker)
        return worker

    async def _stop(self, worker: Worker) -> None:
        _send(worker, None)
        try:
            await asyncio.wait_for(_answer(worker, lambda line: None), _GRACE_S)
        except Exception:  # It is late, gone, or was cut off in the middle of a message.
            await self._end(worker)
        else:
            self._idle.append(worker)

    async def _end(self, worker: Worker) -> None:
        for end in (worker.terminate, worker.kill):
            with suppress(ProcessLookupError, TimeoutError):
                end()
                await asyncio.wait_for(worker.wait(), _GRACE_S)
        self._all.discard(worker)


def _send(worker: Worker, message: object) -> None:
    assert worker.stdin
    if not worker.stdin.is_closing():
        worker.stdin.write(framed(message))


async def _answer(worker: Worker, tell: Callable[[Any], None]) -> tuple[str, Any]:
    assert worker.stdout
    while True:
        head = await worker.stdout.readexactly(LENGTH.size)
        kind, body = pickle.loads(await worker.stdout.readexactly(*LENGTH.unpack(head)))
        if kind != "line":
            return kind, body
        tell(body)
