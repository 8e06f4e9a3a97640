"""Bayesian model updating from measured frequency response functions, in few solves.

`update` takes a model, data and priors, and gives a `Result`. `run` does the same for a pipeline file, `AskTell`
leaves the loop to you, and `study` compares methods, among them your own `Surrogate`, `Acquisition`, `Optimizer` or
`ErrorModel`.
"""

from . import _core
from ._ask_tell import AskTell
from ._data import Frfs, read
from ._errors import Error, InputError, MethodError, SolverError
from ._model import Model, Modes
from ._plugins import Acquisition, ErrorModel, Observations, Optimizer, Points, Search, Surrogate, Training
from ._priors import lognormal, normal, truncated_normal, uniform
from ._result import Record, Result, load
from ._study import Study, study
from ._update import run, update

__version__: str = _core.VERSION
__all__ = [
    "Acquisition",
    "AskTell",
    "Error",
    "ErrorModel",
    "Frfs",
    "InputError",
    "MethodError",
    "Model",
    "Modes",
    "Observations",
    "Optimizer",
    "Points",
    "Record",
    "Result",
    "Search",
    "SolverError",
    "Study",
    "Surrogate",
    "Training",
    "load",
    "lognormal",
    "normal",
    "read",
    "run",
    "study",
    "truncated_normal",
    "uniform",
    "update",
]

_core.set_program(_core.__file__)
