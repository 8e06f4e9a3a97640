"""A whole update in one call."""

from collections.abc import Mapping
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from . import _core
from ._call import Call
from ._data import Frfs
from ._errors import InputError
from ._folders import require_jobs, working_in
from ._model import Function, Model
from ._options import File
from ._progress import Progress
from ._result import Result, announced

Priors = Mapping[str, Mapping[str, Any]]
AnyModel = Function | Model | Mapping[str, Any] | str


def pipeline_keys(model: AnyModel, data: object, priors: object, keys: Mapping[str, Any]) -> dict[str, Any]:
    """All keys of the pipeline but `data`."""
    if data is None:
        raise InputError("`data` must come from `frfit.read` or `frfit.Frfs`, not be None")
    if not isinstance(priors, Mapping) or "parameters" in keys:
        raise InputError("`priors` must be a dict, such as {'k': frfit.lognormal(5e4, cov=0.2)}, with every parameter")
    return {"model": model, "parameters": priors, **keys}


def _run(file: Path | None, data: object, keys: Mapping[str, Any], out: File | None, jobs: int, quiet: bool) -> Result:
    with closing(Call(data)) as call:
        request = call.request(file, call.plain(keys))
        with working_in(out) as folder:
            work = partial(_core.run, request, folder, require_jobs(jobs), call.shared.flag)
            call.carry_out(work, Progress("solves", quiet))
            return announced(folder, out is not None, quiet)


def update(
    model: AnyModel,
    data: Frfs,
    priors: Priors,
    *,
    budget: int,
    out: File | None = None,
    jobs: int = 1,
    quiet: bool = False,
    **keys: Any,
) -> Result:
    """Finds the most probable parameters, and how sure they are.

    Args:
        model: A function of a dict of the parameters and of the lines in Hz. It returns FRFs like `data.values`, or
            `Modes`. An exception in it is a failed solve. A `Model`, or a dict as in a pipeline, will do too.
        data: The measurements.
        priors: One for each parameter, as from `lognormal`, or a dict as in a pipeline.
        budget: The most solves.
        out: The run folder. It keeps every solve and the report, and a second call carries on from it.
        jobs: How many solves go on at once, each in a thread.
        quiet: Shows no progress, notes or warnings.
        **keys: Any other key of a pipeline, such as `seed=1` or `error_model="iid"`.

    Raises:
        InputError: For a fault in the arguments, or if `out` has the solves of another model.
        SolverError: If no solve succeeds.
        MethodError: If a part of the method fails.
        KeyboardInterrupt: On Ctrl-C. The run can be carried on.
    """
    return _run(None, data, pipeline_keys(model, data, priors, {"budget": budget, **keys}), out, jobs, quiet)


def run(pipeline: File, *, out: File | None = None, jobs: int = 1, quiet: bool = False, **keys: Any) -> Result:
    """Runs a pipeline file, as `frfit run` does.

    Args:
        pipeline: The YAML file.
        out: The run folder. Left out, it is runs/NAME beside the pipeline NAME.yaml.
        jobs: As for `update`.
        quiet: As for `update`.
        **keys: New values of its keys, which may be dotted paths; None removes a key. `model` may be a function,
            and `data` may be `Frfs`.
    """
    data = keys.pop("data") if isinstance(keys.get("data"), Frfs) else None
    file = Path(pipeline)
    return _run(file, data, keys, _core.default_folder(file) if out is None else out, jobs, quiet)
