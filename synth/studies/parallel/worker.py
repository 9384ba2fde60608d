"""A worker process: it reads pickled calls on standard input, and answers each on standard output."""

import os
import pickle
import signal
import sys
from contextlib import suppress
from typing import BinaryIO


def become_worker() -> tuple[BinaryIO, BinaryIO]:
    """Set this process up as a worker, and return its pipes for calls and for answers."""
    # Unwinding ends a simulator that a call has started; dying at once would leave it running.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    # Calls and answers get pipes of their own, so that nothing a library reads or prints can garble them.
    calls, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return calls, answers


def serve() -> None:
    calls, answers = become_worker()
    with suppress(EOFError, BrokenPipeError), calls, answers:
        while True:
            call = pickle.load(calls)
            try:
                answer = pickle.dumps((True, pickle.loads(call)()))
            except Exception as error:
                answer = pickle.dumps((False, error))
            pickle.dump(answer, answers)
            answers.flush()


if __name__ == "__main__":
    serve()
