"""Progress: one line that is redrawn in a terminal or a notebook, and a line per step in a log."""

import json
import sys
import time
from typing import Any

# A shorter call shows no progress, and a bar is redrawn no more often, in seconds.
QUIET_TIME, PAUSE = 0.5, 0.2
WIDTH = 30


def printable(text: str) -> str:
    """Keeps text from users' files and solvers from steering the terminal."""
    return "".join(each if each.isprintable() or each in "\n\t" else "\ufffd" for each in text)


def say(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)


def _notebook() -> Any:
    """IPython's `display`, if this is a notebook's kernel."""
    ipython = sys.modules.get("IPython")
    is_kernel = ipython and hasattr(ipython.get_ipython(), "kernel")
    return sys.modules["IPython.display"].display if is_kernel else None


class Progress:
    """Counts in `unit`, and shows nothing but remarks if that is None."""

    def __init__(self, unit: str | None, quiet: bool) -> None:
        self.unit, self.quiet = unit, quiet
        self.started = self.drawn = time.monotonic()
        self.step: dict[str, Any] = {}
        self.display, self.handle = _notebook(), None
        self.is_terminal = not self.display and sys.stderr is not None and sys.stderr.isatty()
        self.length = 0

    def take(self, message: str) -> None:
        """A step, as JSON."""
        step = json.loads(message)
        if self.quiet:
            return
        for line in step["lines"]:
            self.erase()
            say(line)
        is_log = not self.display and not self.is_terminal
        if self.unit and is_log and step["done"] > self.step.get("done", 0):
            say(f"{step['done']}/{step['total']} {self.unit}: {step['status']}")
        self.step = step

    def erase(self) -> None:
        if self.length:
            print("\r" + " " * self.length, end="\r", file=sys.stderr, flush=True)
            self.length = 0

    def tick(self) -> None:
        now = time.monotonic()
        if self.unit and self.step and now > max(self.started + QUIET_TIME, self.drawn + PAUSE):
            self.drawn = now
            self.draw()

    def draw(self) -> None:
        done, total, seconds = self.step["done"], self.step["total"], int(time.monotonic() - self.started)
        bar = ("#" * (WIDTH * min(done, total) // total)).ljust(WIDTH, "-")
        text = printable(f"{bar} {done}/{total} {self.unit}  {seconds // 60}:{seconds % 60:02}  {self.step['status']}")
        if self.handle:
            self.handle.update({"text/plain": text}, raw=True)
        elif self.display:
            self.handle = self.display({"text/plain": text}, raw=True, display_id=True)
        elif self.is_terminal:
            print("\r" + text.ljust(self.length), end="", file=sys.stderr, flush=True)
            self.length = max(self.length, len(text))

    def close(self) -> None:
        if self.handle:
            self.draw()
        self.erase()
