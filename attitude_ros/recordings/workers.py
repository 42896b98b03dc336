"""Processes that replay one job after another, and end with the process that started them."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from ..errors import InputError
from .replay import Job, Summary, replay

_ENDINGS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
# To remove its draft, a worker must first come back from a long call, such as the smoother's.
_GRACE = 10.0  # s
_POLL = 0.1  # s


class Worker:
    """It is given a job only when idle, so none is queued that could start after a Ctrl-C."""

    def __init__(self) -> None:
        self.pipe, self._far_end = multiprocessing.Pipe()
        self.process = multiprocessing.Process(target=_serve, args=(self._far_end,), daemon=True)

    def start(self) -> None:
        before = signal.pthread_sigmask(signal.SIG_BLOCK, _ENDINGS)  # until it has its own handlers
        try:
            self.process.start()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
        self._far_end.close()

    def give(self, job: Job) -> None:
        with suppress(OSError):  # `result` tells of one that has died
            self.pipe.send(job)

    def result(self, job: Job) -> Summary | InputError:
        try:
            result: Summary | InputError = self.pipe.recv()
        except (EOFError, OSError):
            self.process.join()
            return InputError(f"The replay of {job.input} was killed, perhaps for lack of memory.")
        return result


def end(workers: Sequence[Worker]) -> None:
    """Returns once all have gone. A further Ctrl-C neither cuts their tidying short nor prolongs it."""
    deadline = time.monotonic() + _GRACE
    while True:
        with suppress(KeyboardInterrupt, SystemExit):
            alive = [worker.process for worker in workers if worker.process.is_alive()]
            for process in alive:
                process.terminate()
            for process in alive:
                process.join(max(deadline - time.monotonic(), 0.0))
                process.kill()
                process.join()
            return


def _serve(pipe: Connection) -> None:
    ending = False

    def stop(*unused: object) -> None:
        nonlocal ending
        if not ending:  # a terminal's Ctrl-C is followed by the parent's SIGTERM
            ending = True
            raise SystemExit

    def go_on(share: float) -> None:
        if ending:  # Python drops an exception that is raised inside a finaliser
            raise SystemExit

    for number in _ENDINGS:
        if number == signal.SIGTERM or signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, stop)
    # The thread keeps the signals blocked, so that they wake this one.
    threading.Thread(target=_follow_parent, args=(os.getppid(),), daemon=True).start()
    try:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _ENDINGS)
        while not ending:
            pipe.send(_attempt(pipe.recv(), go_on))
    except (EOFError, OSError):  # the parent has gone
        return
    finally:
        ending = True


def _attempt(job: Job, go_on: Callable[[float], None]) -> Summary | InputError:
    try:
        return replay(job, go_on)
    except InputError as error:
        return InputError(str(error) if job.input in str(error) else f"{job.input}: {error}")
    except Exception as error:
        return InputError(f"{job.input} failed with {error!r}. Replay it alone to see why.")


def _follow_parent(started_by: int) -> None:
    """A parent that is killed cannot end its workers."""
    if parent := multiprocessing.parent_process():
        # Workers that were forked later hold the sentinel open, so adoption is looked for too.
        while not wait([parent.sentinel], _POLL) and os.getppid() == started_by:
            pass
        os.kill(os.getpid(), signal.SIGTERM)
