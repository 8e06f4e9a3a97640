"""The `frfit` command."""

import signal
import sys

from . import _core


def main() -> None:
    """Runs it on this process's arguments."""
    # The command has its own handling of Ctrl-C.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_core.command_line(["frfit", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
