"""A worker process. It runs one job at a time, and listens meanwhile for the word to stop."""

import os
import pickle
import signal
import struct
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from threading import Event, Thread
from typing import Any, BinaryIO

from synth.cancellation import Cancelled, cancellable
from synth.errors import SynthError
from synth.studies.parallel.worker import become_worker

LENGTH = struct.Struct("!Q")
"""Of the pickle that follows."""
_FAULT = "synth failed on this request, which is a fault of its own; the terminal has the details"


def framed(message: object) -> bytes:
    data = pickle.dumps(message)
    return LENGTH.pack(len(data)) + data


def _listen(calls: BinaryIO, waiting: SimpleQueue[tuple[Any, Event]]) -> None:
    stop = Event()
    while len(head := calls.read(LENGTH.size)) == LENGTH.size:
        if call := pickle.loads(calls.read(*LENGTH.unpack(head))):
            stop = Event()
            waiting.put((call, stop))
        else:
            stop.set()
    # The server is gone, however it ended.
    os.kill(os.getpid(), signal.SIGTERM)


def _outcome(name: str, request: dict[str, Any], tell: Callable[[object], None]) -> tuple[str, object]:
    from synth.web.jobs import run

    try:
        return "done", run(name, request, tell)
    except Cancelled:
        return "error", "a newer request took the place of this one"
    except SynthError as error:
        return "error", str(error)
    except Exception:
        traceback.print_exc()
        return "error", _FAULT


def main() -> None:
    calls, answers = become_worker()
    if hasattr(os, "nice"):
        os.nice(int(sys.argv[1]))

    def send(kind: str, body: object) -> None:
        answers.write(framed((kind, body)))
        answers.flush()

    waiting: SimpleQueue[tuple[Any, Event]] = SimpleQueue()
    Thread(target=_listen, args=(calls, waiting), daemon=True).start()
    with suppress(BrokenPipeError), answers:
        while True:
            (name, request), stop = waiting.get()
            with cancellable(stop):
                outcome = _outcome(name, request, lambda line: send("line", line))
            send(*outcome)


if __name__ == "__main__":
    main()
