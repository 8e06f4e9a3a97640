"""What the extension module calls in place of users' objects. Each checks what these return."""

import copy
import dataclasses
import json
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from . import _core
from ._arrays import Columns, Complexes, Reals, complexes, frozen, non_finite, reals, refusal
from ._data import Grid
from ._errors import InputError, MethodError
from ._fingerprint import Fingerprint
from ._model import Model, Unusable, solution
from ._options import plain
from ._plugins import Acquisition, ErrorModel, Observations, Optimizer, Points, Search, Surrogate, Training
from ._workers import Workers


class Shared:
    """What the adapters of one call have in common."""

    def __init__(self, grid: Grid | None) -> None:
        self.grid, self.flag, self.workers = grid, _core.Flag(), Workers()
        self.is_cancelled = False
        # The latest exceptions of the model and of a plugin, and a return value of a wrong form.
        self.model_error: BaseException | None = None
        self.plugin_error: BaseException | None = None
        self.refusal: InputError | None = None

    def cancel(self) -> None:
        self.is_cancelled = True
        self.flag.set()
        self.workers.close()


def _with_traceback(error: BaseException) -> str:
    """Its last line, then the frames from the user's code on."""
    frames = error.__traceback__
    while frames and str(frames.tb_frame.f_globals.get("__name__")).split(".")[0] in (__package__, "contextlib"):
        frames = frames.tb_next
    lines = traceback.format_exception(type(error), error, frames or error.__traceback__)
    return f"{type(error).__name__}: {error}\n{''.join(lines)}".rstrip().encode(errors="replace").decode()


def _observations(columns: Columns) -> Observations:
    responses, references, response, reference, hz = columns
    return Observations(frozen(hz), frozen(np.array(responses)[response]), frozen(np.array(references)[reference]))


class Adapter:
    kind = ""

    def __init__(self, user: Any, shared: Shared) -> None:
        self.user, self.shared, self.name = user, shared, type(user).__name__
        self.fingerprint: Fingerprint | None = None

    def options(self) -> dict[str, Any]:
        self.fingerprint = Fingerprint(self.user)
        return self.fingerprint.parts

    def expect(self, kind: str) -> None:
        if kind != self.kind:
            raise InputError(f"`{self.name}` is of the kind {self.kind}, not {kind}")

    @contextmanager
    def guard(self, method: str) -> Iterator[str]:
        """Gives a name for what `method` returns, and keeps what it raises."""
        try:
            yield f"the result of `{self.name}.{method}`"
        except KeyboardInterrupt:
            self.shared.cancel()
            raise
        except Exception as error:
            self.shared.plugin_error = error
            if isinstance(error, InputError | MethodError):
                raise
            raise MethodError(f"`{self.name}.{method}` raised {_with_traceback(error)}") from error


class ModelAdapter(Adapter):
    kind = "model"

    def __init__(self, user: Model, shared: Shared) -> None:
        super().__init__(user, shared)
        if not callable(user.function):
            raise InputError(f"model: `function` must be callable, not {type(user.function).__name__}")
        self.name = getattr(user.function, "__name__", type(user.function).__name__)

    def options(self) -> dict[str, Any]:
        fields = ((field.name, getattr(self.user, field.name)) for field in dataclasses.fields(self.user)[1:])
        options = {key: value for key, value in plain(dict(fields), "model").items() if value not in (None, [])}
        if self.user.version is None:
            self.fingerprint = Fingerprint(self.user.function)
            options |= self.fingerprint.parts
        return options

    def solver(self, names: list[str], columns: Columns) -> Callable[[list[float]], object]:
        return partial(self.solve, names, self.shared.grid or Grid.around(columns))

    def solve(self, names: list[str], grid: Grid, values: list[float]) -> object:
        """A solution; or the fault as JSON, and its cause."""
        task = partial(self.user.function, dict(zip(names, values, strict=True)), grid.hz.copy())
        returned, error = self.shared.workers.run(task)
        if isinstance(error, KeyboardInterrupt):
            self.shared.cancel()
        if error is not None:
            self.shared.model_error = error
            return json.dumps("unknown"), _with_traceback(error)
        try:
            return solution(returned, grid, f"the result of `{self.name}`")
        except Unusable as cause:
            return json.dumps("lasting"), str(cause)
        except InputError as wrong:
            self.shared.refusal = wrong
            return json.dumps("fatal"), str(wrong)


class SurrogateAdapter(Adapter):
    kind = "surrogate"

    def learner(self, names: list[str], columns: Columns, measured: Complexes) -> tuple[Callable[..., object], int]:
        setting = tuple(names), _observations(columns), frozen(measured)

        def fit(x: Reals, physical: Reals, y: Complexes, heights: Reals, seed: int) -> object:
            with self.guard("fit"):
                fitted = copy.deepcopy(self.user)
                fitted.fit(Training(x, physical, y, heights, *setting, np.random.default_rng(seed)))
            is_sure = all(getattr(type(fitted), name) is getattr(Surrogate, name) for name in ("deviation", "draw"))
            notes = [f"`{self.name}` gives no uncertainty, so only a peak that it predicts higher was checked."]
            predict, draw = (partial(method, fitted, len(measured)) for method in (self.predict, self.draw))
            return SimpleNamespace(predict=predict, draw=draw, notes=notes * is_sure)

        with self.guard("initial_points"):
            return fit, max(1, int(self.user.initial_points(len(names))))

    def predict(self, fitted: Surrogate, observations: int, x: Reals, physical: Reals) -> Complexes:
        if not len(x):
            return np.empty((0, observations), complex)
        with self.guard("predict") as name:
            return complexes(fitted.predict(Points(x, physical)), name, {"point": len(x), "observation": observations})

    def draw(self, fitted: Surrogate, observations: int, count: int, seed: int) -> Callable[..., Complexes]:
        with self.guard("draw"):
            functions = fitted.draw(count, np.random.default_rng(seed))

        def evaluate(x: Reals, physical: Reals) -> Complexes:
            with self.guard("draw") as name:
                values = functions(Points(x, physical))
                return complexes(values, name, {"draw": count, "point": len(x), "observation": observations})

        return evaluate


class AcquisitionAdapter(Adapter):
    kind = "acquisition"

    def scorer(self) -> tuple[Callable[[Reals], Reals], int]:
        return self.score, self.user.draws

    def score(self, gains: Reals) -> Reals:
        with self.guard("score") as name:
            return reals(self.user.score(gains), name, {"candidate": len(gains)})


class OptimizerAdapter(Adapter):
    kind = "optimizer"

    def maximize(self, objective: Any, limits: list[tuple[float, float]], starts: Reals, seed: int) -> list[float]:
        bounds = frozen(np.array(limits))

        def point(given: object, name: str) -> list[float]:
            array = reals(given, name, {"coordinate": len(bounds)})
            if cause := non_finite(array, "its entry "):
                raise refusal(name, {"coordinate": len(bounds)}, cause, "a finite real")
            return list(np.clip(array, bounds[:, 0], bounds[:, 1]).tolist())

        def evaluate(points: object) -> Any:
            return objective.evaluate(reals(points, "what `evaluate` gets", {"point": None, "coordinate": len(bounds)}))

        def climb(start: object) -> Any:
            return objective.climb(point(start, "what `climb` gets"))

        search = Search(evaluate, climb, bounds, starts.reshape(-1, len(bounds)), np.random.default_rng(seed))
        with self.guard("maximize") as name:
            return point(self.user.maximize(search), name)


class ErrorModelAdapter(Adapter):
    kind = "error model"

    def errors(self, columns: Columns) -> object:
        observations = _observations(columns)
        count = len(observations.hz)

        def whiten(residuals: Complexes) -> Complexes:
            with self.guard("whiten") as name:
                white = self.user.whiten(residuals, observations)
                return complexes(white, name, {"case": len(residuals), "observation": count})

        def sample(seed: int) -> Complexes:
            with self.guard("sample") as name:
                residuals = self.user.sample(observations, np.random.default_rng(seed))
                return complexes(residuals, name, {"observation": count})

        # The report needs it, which is too late to learn that it fails.
        sample(0)
        with self.guard("log_normaliser") as name:
            log_normaliser = plain(float(self.user.log_normaliser(observations)), name)
        return SimpleNamespace(whiten=whiten, sample=sample, log_normaliser=log_normaliser)


ADAPTERS: dict[type, type[Adapter]] = {
    Model: ModelAdapter,
    Surrogate: SurrogateAdapter,
    Acquisition: AcquisitionAdapter,
    Optimizer: OptimizerAdapter,
    ErrorModel: ErrorModelAdapter,
}
