"""The threads that run a model, so that Ctrl-C need not wait for it."""

import contextvars
import ctypes
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

# Threads that were still busy when their run was interrupted.
leftovers: list[threading.Thread] = []
# What a task returned, or what it raised.
Outcome = tuple[Any, BaseException | None]


class _Worker:
    def __init__(self, context: contextvars.Context) -> None:
        self.tasks: SimpleQueue[Callable[[], Any] | None] = SimpleQueue()
        self.outcomes: SimpleQueue[Outcome] = SimpleQueue()
        self.thread = threading.Thread(target=context.run, args=(self.serve,), name="frfit model", daemon=True)
        self.thread.start()

    def serve(self) -> None:
        try:
            while task := self.tasks.get():
                try:
                    self.outcomes.put((task(), None))
                except BaseException as error:
                    self.outcomes.put((None, error))
        except KeyboardInterrupt:  # the task ended just before `close` could stop it
            pass


class Workers:
    """As many threads as tasks go on at once. With one at a time it is always the same thread."""

    def __init__(self) -> None:
        # So that the caller's np.errstate and the like hold in the model.
        self.context = contextvars.copy_context()
        self.lock = threading.Lock()
        self.idle: list[_Worker] = []
        self.busy: set[_Worker] = set()
        self.is_closed = False

    def run(self, task: Callable[[], Any]) -> Outcome:
        with self.lock:
            if self.is_closed:
                return None, KeyboardInterrupt()
            worker = self.idle.pop() if self.idle else _Worker(self.context.copy())
            self.busy.add(worker)
            worker.tasks.put(task)
        outcome = worker.outcomes.get()
        with self.lock:
            self.busy.discard(worker)
            self.idle.append(worker)
        return outcome

    def close(self) -> None:
        """Gives up the tasks under way. Each gets a KeyboardInterrupt as soon as it runs Python code."""
        with self.lock:
            if self.is_closed:
                return
            self.is_closed = True
            for worker in self.busy:
                worker.outcomes.put((None, KeyboardInterrupt()))
                thread = ctypes.c_ulong(worker.thread.ident or 0)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(KeyboardInterrupt))
                leftovers.append(worker.thread)
            for worker in [*self.busy, *self.idle]:
                worker.tasks.put(None)
