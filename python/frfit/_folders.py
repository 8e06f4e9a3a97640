"""The folder of a run or a study."""

import shutil
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ._errors import InputError
from ._options import File
from ._progress import say

# The `AskTell` objects that have a folder open.
holders: weakref.WeakValueDictionary[Path, Any] = weakref.WeakValueDictionary()


def claim(folder: Path) -> None:
    """Frees it from an `AskTell`, which opens it again when it is next used."""
    if holder := holders.pop(folder.resolve(), None):
        holder.close()


def require_jobs(jobs: object) -> int:
    if isinstance(jobs, bool) or not isinstance(jobs, int) or jobs < 1:
        raise InputError(f"`jobs` must be a whole number, 1 or more, not {jobs!r}")
    return jobs


def _has_solves(folder: Path) -> bool:
    for journal in folder.rglob("solves.jsonl"):
        with journal.open("rb") as lines:
            if any(b'"packed":"' in line or b'"responses":[[' in line for line in lines):
                return True
    return False


@contextmanager
def working_in(out: File | None) -> Iterator[Path]:
    """`out`; or a temporary folder, which stays only if the work is broken off with solves in it."""
    if out is not None:
        claim(Path(out))
        # A model may change the working folder.
        yield Path(out).absolute()
        return
    folder = Path(tempfile.mkdtemp(prefix="frfit-"))
    try:
        yield folder
    except BaseException:
        if _has_solves(folder):
            say(f"The solves so far are kept. To carry on, call again with out={str(folder)!r}")
        else:
            shutil.rmtree(folder, ignore_errors=True)
        raise
    shutil.rmtree(folder, ignore_errors=True)
