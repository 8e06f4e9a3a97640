"""Models that are Python functions."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Complexes, Reals, complexes, non_finite, reals
from ._data import Grid
from ._errors import InputError
from ._options import File


@dataclass(frozen=True)
class Modes:
    """The undamped modes that a model may return in place of FRFs. frfit sums them.

    Attributes:
        hz: The natural frequencies, rigid-body modes included. They should reach three times the band's end.
        shapes: For each label of a response or a reference, its value in each mode, scaled to unit modal mass.
        damping_ratio: One for all modes, or one for each. It adds to the damping of a `Model`.
        all_modes: Whether the structure has no further modes.
    """

    hz: ArrayLike
    shapes: Mapping[Any, ArrayLike]
    _: KW_ONLY
    damping_ratio: ArrayLike | None = None
    all_modes: bool = False


Function = Callable[[dict[str, float], Reals], "ArrayLike | Modes"]


@dataclass(frozen=True)
class Model:
    """A model's function, with what frfit cannot see in it.

    Each damping is a number, a parameter's name or an expression such as "2 * zeta". With any of them the function
    must return `Modes`. It is then not given the parameters of the damping, which cost no solve.

    Attributes:
        function: Takes a dict of the parameters and the lines in Hz. Returns `Modes`, or complex FRFs of the data's
            kind, indexed [response, reference, line].
        version: If given, stored solves are reused for as long as it is the same, whatever the code.
        files: Files that it reads. Stored solves are reused only while these are unchanged.
        damping_ratio: The damping ratio of every mode.
        damping_ratios: Each mode's ratio instead. The last also serves all higher modes.
        rayleigh: The factors on the mass and on the stiffness matrix.
        loss_factor: The stiffness is multiplied by 1 + i·loss_factor.
        also_reads: Parameters of that damping which the function needs too.
    """

    function: Function
    _: KW_ONLY
    version: str | int | None = None
    files: Sequence[File] = ()
    damping_ratio: str | float | None = None
    damping_ratios: Sequence[str | float] = ()
    rayleigh: tuple[str | float, str | float] | None = None
    loss_factor: str | float | None = None
    also_reads: Sequence[str] = ()


class Unusable(Exception):
    """What a model returned has the right form, but not at these parameters."""


def _modes(modes: Modes, grid: Grid, name: str) -> str:
    hz = reals(modes.hz, f"`hz` of the modes in {name}", {"mode": None})
    if not isinstance(modes.shapes, Mapping):
        raise InputError(f"`shapes` of the modes in {name} must be a dict with an array for each label")
    given, axes, shapes = {str(label): shape for label, shape in modes.shapes.items()}, {"mode": len(hz)}, {}
    for label in (*grid.responses, *grid.references):
        if label not in given:
            raise InputError(f"`shapes` of the modes in {name} lacks the data's label {label!r}; it has {[*given]}")
        shapes[label] = reals(given[label], f"`shapes[{label!r}]` of the modes in {name}", {**axes})
    ratios: Any = modes.damping_ratio
    if ratios is not None:
        each = np.full(len(hz), ratios) if np.ndim(ratios) == 0 else ratios
        ratios = reals(each, f"`damping_ratio` of the modes in {name}", {**axes})
    ratios = np.empty(0) if ratios is None else ratios
    for key, array in [("hz", hz), ("damping_ratio", ratios), *((f"shapes[{k!r}]", v) for k, v in shapes.items())]:
        if cause := non_finite(array, key):
            raise Unusable(f"of the modes, {cause}")
    if (ratios < 0).any():
        raise Unusable(f"a mode has the damping ratio {ratios.min()}")
    normal_modes = {
        "eigenvalues": (np.sign(hz) * (2 * np.pi * hz) ** 2).tolist(),
        "shapes": {label: shape.tolist() for label, shape in shapes.items()},
        "damping_ratios": ratios.tolist(),
        "is_complete": bool(modes.all_modes),
    }
    return json.dumps(normal_modes)


def solution(returned: object, grid: Grid, name: str) -> Complexes | str:
    """The FRF at each observation, or the modes as JSON."""
    if isinstance(returned, Modes):
        return _modes(returned, grid, name)
    values: Complexes = complexes(returned, name, grid.axes)[grid.places]
    return values
