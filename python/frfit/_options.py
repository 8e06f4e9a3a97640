"""Python values as the plain data of a pipeline."""

import math
import os
from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np

from ._errors import InputError

File = str | os.PathLike[str]
Kind = Literal["accelerance", "mobility", "receptance"]


def plain(value: object, path: str, guest: Callable[[object], Any] | None = None) -> Any:
    """`value` as JSON can hold it. `guest` gives the options that stand for any other object, or None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"{path}: {value} is not a finite number")
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Mapping):
        return {str(key): plain(item, f"{path}.{key}", guest) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item, f"{path}.{position}", guest) for position, item in enumerate(value)]
    if guest and (options := guest(value)) is not None:
        return options
    if isinstance(value, type):
        raise InputError(f"{path}: give an instance, as in {value.__name__}(), not the class")
    plugins = ", or an instance of frfit's Surrogate, Acquisition, Optimizer or ErrorModel" if guest else ""
    raise InputError(f"{path}: expected a number, text, list or dict{plugins}, not {type(value).__name__}")
