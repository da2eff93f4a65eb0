"""Workers on this machine."""

import os
import signal
import threading
import time
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

import cloudpickle
from loky import BrokenProcessPool, ProcessPoolExecutor

from pyfilo._errors import PluginError
from pyfilo.runtime._tasks import perform_packed

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Processes:
    """One executor per worker, so that a crash takes down one task and no other."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._executors: dict[int, Any] = {}
        self._running: dict[Future[bytes], int] = {}

    def start(self, worker: int, task: tuple[Any, ...]) -> None:
        packed = cloudpickle.dumps(task)
        if worker not in self._executors:
            self._executors[worker] = ProcessPoolExecutor(
                1, initializer=_follow, initargs=(os.getpid(),), env=_ONE_THREAD
            )
        self._running[self._executors[worker].submit(perform_packed, packed)] = worker

    def wait(self) -> tuple[int, Any]:
        future = next(iter(wait(self._running, return_when=FIRST_COMPLETED).done))
        worker = self._running.pop(future)
        try:
            return worker, cloudpickle.loads(future.result())
        except (BrokenProcessPool, SystemExit):
            self._executors.pop(worker).shutdown(kill_workers=True)
            return worker, PluginError("a worker died: it was killed, ran out of memory, or compiled code stopped it")

    def close(self, interrupted: bool) -> None:
        for executor in self._executors.values():
            executor.shutdown(kill_workers=True)


def _follow(parent: int) -> None:
    """Leave Ctrl-C and SIGTERM to the parent, and end when it does, however it ends."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
