"""Does the page's work one task at a time, tells how far it has come, and lets it be cancelled."""

from __future__ import annotations

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from numba.core import event

from rndframe.building.progress import listening

_COMPILING = "Compiling for this machine, which happens once"


class Cancelled(KeyboardInterrupt):
    """The user pressed Cancel. The library takes it as it takes Ctrl-C, and keeps what it has found."""


class Tasks:
    def __init__(self) -> None:
        self._waiting: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = queue.SimpleQueue()
        self._cancelled = threading.Event()
        self.next_change = threading.Event()  # of anything that the page shows
        self._compiling = _Compiling()
        self._what: str | None = None
        self._share: float | None = None
        self._thread = threading.Thread(target=self._work, name="rndframe-tasks", daemon=True)
        self._thread.start()

    def submit(self, task: Callable[[], Any]) -> Future[Any]:
        future: Future[Any] = Future()
        self._waiting.put((task, future))
        return future

    def cancel(self) -> None:
        """Ends the task that is running, when it next reports its progress."""
        self._cancelled.set()
        self.announce_change()

    def announce_change(self) -> None:
        change, self.next_change = self.next_change, threading.Event()
        change.set()

    def close(self, seconds: float) -> None:
        """Cancels the work, and waits so long for its end. Compiling cannot be cut short."""
        self._waiting.put(None)
        for _ in range(max(round(10 * seconds), 1)):
            self.cancel()
            self._thread.join(0.1)

    def report(self, what: str, share: float | None = None) -> None:
        """A task calls this to say how far it has come. After Cancel, it raises Cancelled once."""
        share = None if share is None else round(share, 2)  # finer steps would only keep the page busy
        if (what, share) != (self._what, self._share):
            self._what, self._share = what, share
            self.announce_change()
        if self._cancelled.is_set():
            self._cancelled.clear()
            raise Cancelled

    def status(self) -> dict[str, Any] | None:
        if self._what is None:
            return None
        if self._compiling.depth:
            return {"what": _COMPILING, "share": None, "cancelled": self._cancelled.is_set()}
        return {"what": self._what, "share": self._share, "cancelled": self._cancelled.is_set()}

    def _work(self) -> None:
        def traced(share: float) -> None:
            self.report(self._what or "", share)

        with event.install_listener("numba:compile", self._compiling), listening(traced):
            while waiting := self._waiting.get():
                task, future = waiting
                if not future.set_running_or_notify_cancel():
                    continue
                self._cancelled.clear()
                self._what, self._share = "Working", None
                try:
                    answer = task()
                except BaseException as error:
                    self._what = None
                    future.set_exception(error if isinstance(error, Exception) else RuntimeError(repr(error)))
                else:
                    self._what = None
                    future.set_result(answer)
                self.announce_change()


class _Compiling(event.Listener):
    depth = 0

    def on_start(self, _: Any) -> None:
        self.depth += 1

    def on_end(self, _: Any) -> None:
        self.depth -= 1
