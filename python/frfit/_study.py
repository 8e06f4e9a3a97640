"""Comparisons of methods."""

import csv
import json
import os
from collections.abc import Mapping, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any, Literal

from . import _core
from ._call import Call
from ._data import Frfs
from ._errors import InputError
from ._folders import require_jobs, working_in
from ._options import File, plain
from ._progress import Progress
from ._result import Record, optional
from ._update import AnyModel, Priors, pipeline_keys

# The keys of a variant that are none of a pipeline.
VARIANT_KEYS = ("estimators", "fixed_design")


class Study:
    """The outcome of `study`. An error is the distance from `reference` in standard normal space, over that
    point's own distance from the prior's median.

    Attributes:
        summary: A row for each variant and estimator, with `median_solves_needed`, `median_solves_spent`,
            `median_error`, `worst_error`, `runs`, and how many `reached` the target.
        errors: A row for each variant, estimator, seed and solve, with `evaluations` and `error`.
        reference: The true MAP.
        plot: The errors over the solves, as SVG.
        folder: The folder with the runs, tables and plot; None if there is none.
    """

    def __init__(self, outcome: dict[str, Any], folder: Path, stays: bool) -> None:
        self._text: str = outcome["text"]
        self.summary = [Record(row) for row in outcome["summary"]["rows"]]
        self.reference: dict[str, float] = outcome["summary"]["reference"]
        names = {row.variant for row in self.summary}
        with (folder / "convergence.csv").open(encoding="utf-8", newline="") as text:
            self.errors = [Record(row) for row in csv.DictReader(text)]
        for row in self.errors:
            # The file guards names that a spreadsheet would take for a formula.
            name = row.variant if row.variant in names else row.variant[1:]
            row.update(variant=name, seed=int(row.seed), evaluations=int(row.evaluations), error=float(row.error))
        self.plot = (folder / "convergence.svg").read_text(encoding="utf-8")
        self.folder = folder if stays else None

    def __repr__(self) -> str:
        return self._text.rstrip()

    def _repr_svg_(self) -> str:
        return self.plot

    def to_pandas(self, table: Literal["summary", "errors"] = "summary") -> Any:
        """One of the two tables as a pandas DataFrame."""
        if table not in ("summary", "errors"):
            raise InputError(f"`table` must be 'summary' or 'errors', not {table!r}")
        return optional("pandas").DataFrame([dict(row) for row in getattr(self, table)])


def _variant(call: Call, name: str, keys: object) -> dict[str, Any]:
    if not isinstance(keys, Mapping) or not isinstance(keys.get("set", {}), Mapping):
        raise InputError(f"variants.{name}: expected a dict of a pipeline's keys, such as {{'surrogate': ...}}")
    changes = {**keys.get("set", {}), **{key: keys[key] for key in keys if key not in ("set", *VARIANT_KEYS)}}
    own = {key: keys[key] for key in VARIANT_KEYS if key in keys}
    return {"set": call.plain(changes), **plain(own, f"variants.{name}")}


def study(
    model: AnyModel | File,
    data: Frfs | None = None,
    priors: Priors | None = None,
    *,
    variants: Mapping[str, Mapping[str, Any]] | None = None,
    seeds: Sequence[int] | None = None,
    reference: Mapping[str, float] | None = None,
    target: float | None = None,
    out: File | None = None,
    jobs: int | None = None,
    quiet: bool = False,
    **keys: Any,
) -> Study:
    """Runs each variant of an update with each seed, and compares how fast they reach the MAP.

    Args:
        model: As for `update`; or, without `data` and `priors`, the path of a study file.
        data: As for `update`.
        priors: As for `update`.
        variants: By name, the keys that each changes, such as `{"mine": {"surrogate": Mine()}, "default": {}}`. It may
            also have a study file's `estimators` and `fixed_design`. They take the place of the file's variants.
        seeds: Left out, those of the file, or else 0 to 4.
        reference: The true MAP. Left out, further solves find it.
        target: The error at which a run has reached the MAP. Left out, 1e-3.
        out: The folder, in which finished runs are kept and found again. For a file it is runs/NAME beside it.
        jobs: How many runs go on at once. Left out, one with a Python model, and else one per core.
        quiet: Shows no progress.
        **keys: The keys that all variants share, such as `budget`.
    """
    file = Path(model) if data is None and priors is None and isinstance(model, str | os.PathLike) else None
    if file and keys:
        raise InputError(f"`{next(iter(keys))}` belongs into the study's pipeline, or into a variant")
    if variants is not None and not isinstance(variants, Mapping):
        raise InputError("`variants` must be a dict with a name for each")
    with closing(Call(data)) as call:
        shared = {} if file else call.plain(pipeline_keys(model, data, priors, keys))  # type: ignore[arg-type]
        given = plain({"seeds": seeds, "reference": reference, "target": target}, "study")
        given["variants"] = variants and {name: _variant(call, name, each) for name, each in variants.items()}
        options = {} if file else {"pipeline": "", "seeds": list(range(5))}
        options |= {key: value for key, value in given.items() if value is not None}
        if jobs is None:
            jobs = 1 if any(each.kind == "model" for each in call.guests.values()) else os.cpu_count() or 1
        out = _core.default_folder(file) if file and out is None else out
        requests = call.request(file, options), call.request(None, shared)
        with working_in(out) as folder:
            work = partial(_core.study, *requests, folder, require_jobs(jobs), call.shared.flag)
            return Study(json.loads(call.carry_out(work, Progress("runs", quiet))), folder, out is not None)
