"""One call into the extension module, on a thread of its own, so that the caller's can heed Ctrl-C."""

import functools
import json
import os
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from . import _core
from ._adapters import ADAPTERS, Adapter, Shared
from ._data import Frfs
from ._errors import Error, InputError, MethodError, SolverError
from ._model import Model
from ._options import plain
from ._progress import PAUSE, Progress, say
from ._workers import leftovers

T = TypeVar("T")
# How long after Ctrl-C the engine may take to save the result and free the folder, in seconds.
DEADLINE = 1.5
CHANGED = "\nhelp: if the model's results are the same, `frfit.Model(function, version=...)` avoids this in future"


def _await_leftovers() -> None:
    """A solver with a global state, or a run folder, must not have two users at once."""
    for thread in [each for each in leftovers if each is not threading.current_thread()]:
        thread.join(DEADLINE)
        if thread.is_alive():
            say("waiting for the interrupted run to leave its solve or its fit")
        while thread.is_alive():
            thread.join(PAUSE)
    leftovers[:] = [thread for thread in leftovers if thread.is_alive()]


@functools.cache
def _first_process() -> int:
    return os.getpid()


def _require_threads() -> None:
    """A forked process would wait for ever for the engine's threads, which it does not inherit."""
    if _first_process() != os.getpid():
        raise Error(
            "frfit cannot run in a process that was forked after frfit had run\n"
            "help: start the processes with multiprocessing.get_context('spawn')"
        )


class Call:
    """The users' objects in one pipeline or study."""

    def __init__(self, data: object) -> None:
        if data is not None and not isinstance(data, Frfs):
            raise InputError(f"`data` must come from `frfit.read` or `frfit.Frfs`, not be a {type(data).__name__}")
        _await_leftovers()
        self.data = data
        self.shared = Shared(data._grid if data else None)
        self.guests: dict[str, Adapter] = {}

    def guest(self, user: object) -> dict[str, Any] | None:
        """The options that stand for a plugin or a model."""
        for base, adapter_of in ADAPTERS.items():
            if isinstance(user, base):
                adapter = adapter_of(user, self.shared)
                options, name = adapter.options(), adapter.name
                # A study finds its finished runs by these options, so a name must not depend on other variants.
                if adapter.kind != "model":
                    name += f" {options['code'][:6]}"
                while name in self.guests and self.guests[name].user is not user:
                    name += "'"
                self.guests[name] = adapter
                return {"type": "python", "name": name} | options
        return None

    def plain(self, keys: Mapping[str, Any]) -> dict[str, Any]:
        """Keys of a pipeline, by their dotted paths."""
        is_function = callable(keys.get("model")) and not isinstance(keys["model"], type)
        keys = {**keys, "model": Model(keys["model"])} if is_function else keys
        return {path: plain(value, path, self.guest) for path, value in keys.items()}

    def request(self, file: Path | None, keys: Mapping[str, Any]) -> _core.Request:
        """`keys` are plain already."""
        changes = json.dumps([(path.split("."), value) for path, value in keys.items()])
        return _core.Request(file, changes, self.data._data if self.data else None, self.guests)

    def carry_out(self, work: Callable[[Callable[[str], None]], T], progress: Progress) -> T:
        """`work` is given where to send its steps."""
        _require_threads()
        events: SimpleQueue[str | tuple[Any, BaseException | None]] = SimpleQueue()

        def target() -> None:
            try:
                events.put((work(events.put), None))
            except BaseException as error:
                events.put((None, error))

        thread = threading.Thread(target=target, name="frfit engine", daemon=True)
        try:
            thread.start()
            while not isinstance(event := self._next(events, progress), tuple):
                progress.take(event)
        except BaseException:
            self.shared.cancel()
            leftovers.append(thread)
            thread.join(DEADLINE)
            raise
        finally:
            progress.close()
        value: T = event[0]
        if self.shared.is_cancelled:
            raise KeyboardInterrupt
        if event[1] is not None:
            raise self._explained(event[1])
        return value

    @staticmethod
    def _next(events: SimpleQueue[T], progress: Progress) -> T:
        while True:
            progress.tick()
            try:
                return events.get(timeout=PAUSE)
            except Empty:
                pass

    def _explained(self, error: BaseException) -> BaseException:
        if isinstance(error, SolverError):
            error.__cause__ = self.shared.model_error
            return self.shared.refusal or error
        if isinstance(error, MethodError | InputError):
            error.__cause__ = self.shared.plugin_error
        if any(f"the model's `{part}" in str(error) for part in ("code", "variable ")):
            error.args = (str(error) + CHANGED,)
        return error

    def close(self) -> None:
        self.shared.workers.close()
        for adapter in self.guests.values():
            if adapter.fingerprint:
                adapter.fingerprint.forgive()
