"""An update whose loop is the caller's."""

import json
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from . import _core
from ._call import Call
from ._data import Frfs
from ._errors import InputError, SolverError
from ._folders import claim, holders
from ._model import Model, Modes
from ._options import File, plain
from ._progress import Progress
from ._result import Result, announced
from ._update import Priors, pipeline_keys

T = TypeVar("T")


class AskTell:
    """Says where to solve, and takes the results. Each is stored at once, so the loop can span many processes.

        run = frfit.AskTell(data, priors, budget=20, out="runs/a")
        for point in run:
            run.tell(point, my_solver(point, data.hz))
        result = run.result()

    Args:
        data: The measurements.
        priors: As for `update`.
        budget: The most solves.
        out: The run folder. Left out, it is a new temporary one.
        version: A name for the model. frfit cannot see the model, and reuses solves for as long as this is the same.
        quiet: Shows no notes or warnings.
        **keys: Any other key of a pipeline.

    Attributes:
        folder: The run folder.
    """

    def __init__(
        self,
        data: Frfs,
        priors: Priors,
        *,
        budget: int,
        out: File | None = None,
        version: str | int = "ask and tell",
        quiet: bool = False,
        **keys: Any,
    ) -> None:
        if "model" in keys:
            raise InputError("`AskTell` takes no model, as you solve it yourself")
        told: list[Any] = [None]

        def values(parameters: object, hz: object) -> Any:
            return told[0]

        self._keys = pipeline_keys(Model(values, version=version), data, priors, {"budget": budget, **keys})
        self._told, self._data, self._quiet = told, data, quiet
        self._open: tuple[Call, _core.Session] | None = None
        self.folder = Path(tempfile.mkdtemp(prefix="frfit-") if out is None else out).absolute()
        try:
            self._do(lambda session: None)
        except BaseException:
            if out is None:
                shutil.rmtree(self.folder, ignore_errors=True)
            raise

    def _do(self, work: Callable[[_core.Session], T]) -> T:
        if not self._open:
            call = Call(self._data)
            claim(self.folder)
            request = call.request(None, call.plain(self._keys))
            opened = call.carry_out(
                lambda _: _core.Session(request, self.folder, call.shared.flag), Progress(None, True)
            )
            self._open, holders[self.folder.resolve()] = (call, opened), self
        call, session = self._open

        def reported(send: Callable[[str], None]) -> T:
            value = work(session)
            send(session.progress())
            return value

        try:
            return call.carry_out(reported, Progress(None, self._quiet))
        except InputError:
            raise
        except BaseException:
            # A step was broken off. The folder has all that is needed to take it again.
            self._open = None
            call.close()
            raise

    def ask(self) -> dict[str, float] | None:
        """The next point to solve. Ask several times to solve several at once.

        Points that an earlier process left open come first. It gives None once the run has ended, or if it must
        first be told the open points.
        """
        point: dict[str, float] | None = json.loads(self._do(lambda session: session.ask()))
        return point

    def __iter__(self) -> Iterator[dict[str, float]]:
        return iter(self.ask, None)

    def _tell(self, point: Mapping[str, float], failure: str | None) -> None:
        if not isinstance(point, Mapping) or not all(
            isinstance(x, int | float) for x in plain(point, "point").values()
        ):
            raise InputError("`point` must be a dict with a number for each parameter")
        self._do(lambda session: session.tell(json.dumps(plain(point, "point")), failure))

    def tell(self, point: Mapping[str, float], values: ArrayLike | Modes) -> None:
        """Stores what the model gives at `point`, which need not be one that was asked for.

        Raises:
            InputError: If `values` are not finite FRFs like the data's, or modes; or if they contradict a stored solve.
        """
        self._told[0] = values
        self._tell(point, None)

    def fail(self, point: Mapping[str, float], reason: object) -> None:
        """Stores that the model cannot be solved at `point`."""
        self._tell(point, str(reason))

    @property
    def finished(self) -> bool:
        """Whether the run has ended."""
        return bool(json.loads(self._do(lambda session: session.stop())) != "unfinished")

    def result(self) -> Result:
        """The result so far. It has the posterior and the report once the run has ended.

        Raises:
            SolverError: If no solve has succeeded.
        """
        if not self._do(lambda session: session.save()):
            raise SolverError("there is no result, as no solve has succeeded")
        return announced(self.folder, True, self._quiet)

    def close(self) -> None:
        """Frees the folder for other processes. Any further use opens it again."""
        if self._open:
            (call, session), self._open = self._open, None
            session.close()
            call.close()

    def __enter__(self) -> "AskTell":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __del__(self) -> None:
        if opened := getattr(self, "_open", None):
            opened[0].shared.workers.close()

    def __repr__(self) -> str:
        return f"<AskTell in {str(self.folder)!r}>"
