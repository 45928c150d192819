"""A pool of threads that one Ctrl-C can leave, even if a plugin on one of them never returns.

The standard library's pool would hang: it waits for its threads on leaving, and as Python exits.
"""

import ctypes
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any

_GRACE = 1.0  # seconds that a busy thread is given, before and after it is interrupted


class _Interrupted(BaseException):
    """Raised on a thread that is to stop. A failed decision is not made of it."""


class Threads(Executor):
    """Daemon threads, which Python does not wait for."""

    def __init__(self, count: int) -> None:
        self.stop = threading.Event()  # set on leaving, for tasks that can end early
        self._tasks: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads = [threading.Thread(target=self._work, daemon=True) for _ in range(count)]
        for thread in self._threads:
            thread.start()

    def submit(self, function: Callable[..., Any], /, *given: Any, **named: Any) -> Future[Any]:
        self._tasks.put((future := Future[Any](), lambda: function(*given, **named)))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """A thread that stays busy is interrupted, since it would slow a notebook for ever."""
        self.stop.set()
        for _ in self._threads:
            self._tasks.put(None)
        for interrupts in (False, True):
            deadline = time.monotonic() + _GRACE
            for thread in self._threads:
                if interrupts and thread.is_alive():
                    place, stop = ctypes.c_ulong(thread.ident or 0), _Interrupted
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(place, ctypes.py_object(stop))
                thread.join(max(deadline - time.monotonic(), 0.0))

    def _work(self) -> None:
        while (task := self._tasks.get()) is not None:
            future, call = task
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(call())
                except BaseException as error:
                    future.set_exception(error)
