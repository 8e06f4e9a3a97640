"""Measured FRFs."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arrays import Axes, Columns, Complexes, Reals, complexes, frozen, non_finite, reals, refusal
from ._errors import InputError
from ._options import File, Kind, plain


@dataclass(frozen=True)
class Grid:
    """The axes of the arrays that users see, and where each observation lies in them."""

    responses: tuple[str, ...]
    references: tuple[str, ...]
    hz: Reals
    places: tuple[NDArray[Any], ...]

    @classmethod
    def around(cls, columns: Columns) -> "Grid":
        """The least one that has these observations."""
        responses, references, response, reference, hz = columns
        lines, line = np.unique(hz, return_inverse=True)
        return cls(tuple(responses), tuple(references), frozen(lines), (response, reference, line))

    def ordered(self, responses: Sequence[object], references: Sequence[object]) -> "Grid":
        """With the labels that are listed first, in that order."""
        labels, places = [], []
        ends = (self.responses, responses, self.places[0]), (self.references, references, self.places[1])
        for own, listed, at in ends:
            order = tuple(label for label in dict.fromkeys([*map(str, listed), *own]) if label in own)
            labels.append(order)
            places.append(np.array([order.index(label) for label in own])[at])
        return Grid(labels[0], labels[1], self.hz, (*places, self.places[2]))

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.responses), len(self.references), len(self.hz)

    @property
    def axes(self) -> Axes:
        return dict(zip(("response", "reference", "line"), self.shape, strict=True))


def _labels(given: object, name: str) -> tuple[str, ...]:
    if isinstance(given, str) or not isinstance(given, Sequence | np.ndarray) or not len(given):
        raise InputError(f"`{name}` must be a list of labels, such as ['a', 'b'], not {given!r}")
    for label in given:
        if isinstance(label, bool) or not isinstance(label, str | int | np.integer) or label == "":
            raise InputError(f"`{name}` must hold labels, which are text or whole numbers, not {label!r}")
    labels = tuple(map(str, given))
    if twice := [label for position, label in enumerate(labels) if label in labels[:position]]:
        raise InputError(f"`{name}` has the label {twice[0]!r} twice")
    return labels


def _lines(given: object) -> Reals:
    hz = reals(given, "`hz`", {"line": None})
    cause = non_finite(hz, "hz")
    if not cause and len(falls := np.flatnonzero(np.diff(hz) <= 0)):
        cause = f"it must rise, and hz[{falls[0] + 1}] is {hz[falls[0] + 1]} after {hz[falls[0]]}"
    if not cause and (not len(hz) or hz[0] < 0 or hz[-1] == 0):
        cause = "it must have positive frequencies, and no negative ones"
    if cause:
        raise refusal("`hz`", {"line": None}, cause, "a real")
    return hz


class Frfs:
    """Measured FRFs, which cannot be changed.

    Args:
        hz: The frequency lines, rising. A line at 0 Hz is dropped.
        values: Complex, indexed [response, reference, line], with the time factor exp(+iωt).
        responses: The label of each response (sensor).
        references: The label of each reference (point of excitation). One that is also a response's marks a
            driving point.
        kind: "accelerance", "mobility" or "receptance".
        measured: True where a value is to be used, in the shape of `values`. Left out, all are.

    Raises:
        InputError: For a wrong shape, a real array, or a value in use that is zero or not finite.
    """

    def __init__(
        self,
        hz: ArrayLike,
        values: ArrayLike,
        responses: Sequence[str | int],
        references: Sequence[str | int],
        kind: Kind,
        *,
        measured: ArrayLike | None = None,
    ) -> None:
        if kind not in get_args(Kind):
            raise InputError(f"`kind` must be one of {', '.join(map(repr, get_args(Kind)))}, not {kind!r}")
        labels, lines = (_labels(responses, "responses"), _labels(references, "references")), _lines(hz)
        axes = Grid(*labels, lines, ()).axes
        given = complexes(values, "`values`", axes)
        used = np.ones(given.shape, bool) if measured is None else np.array(measured)
        if used.dtype != bool or used.shape != given.shape:
            raise refusal("`measured`", axes, f"it holds {used.dtype} in the shape {used.shape}", "a boolean")
        skipped = int(lines[0] == 0)
        notes = [f"values at 0 Hz dropped: {used[..., 0].sum()}"] * skipped
        used[..., :skipped] = False
        if cause := non_finite(given, "values", used):
            raise refusal("`values`", axes, f"{cause}. Leave such values out with `measured`", "a finite complex")
        if used.any() and not given[used].imag.any():
            raise refusal("`values`", axes, "all its imaginary parts are 0, so it has no phase", "a complex")
        grid = Grid(*labels, frozen(lines[skipped:]), np.nonzero(used[..., skipped:]))
        positions, at = [each.tolist() for each in grid.places[:2]], grid.hz[grid.places[2]].tolist()
        self._fill(_core.Data(json.dumps(kind), labels, positions, at, given[used], notes), grid)

    def _fill(self, data: _core.Data, grid: Grid) -> None:
        self._data, self._grid = data, grid
        self._values = np.full(grid.shape, complex(np.nan, np.nan))
        self._values[grid.places] = data.values()
        frozen(self._values)

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (self.hz, self.values, self.responses, self.references, self.kind)

    @property
    def hz(self) -> Reals:
        """The frequency lines."""
        return self._grid.hz

    @property
    def values(self) -> Complexes:
        """The FRFs, indexed [response, reference, line]; NaN where `measured` is false."""
        return self._values

    @property
    def measured(self) -> NDArray[np.bool_]:
        """Whether each value is in use. A file need not have every line of every pair of points."""
        return np.asarray(~np.isnan(self._values))

    @property
    def responses(self) -> list[str]:
        """The labels along the first axis."""
        return list(self._grid.responses)

    @property
    def references(self) -> list[str]:
        """The labels along the second axis."""
        return list(self._grid.references)

    @property
    def kind(self) -> str:
        """Which of accelerance, mobility and receptance the values are. A model must return the same."""
        return self._data.kind()

    @property
    def notes(self) -> list[str]:
        """What was assumed, converted or left out in reading."""
        return self._data.notes()

    def __repr__(self) -> str:
        band = f"{len(self.hz)} lines from {self.hz[0]:g} to {self.hz[-1]:g} Hz"
        gaps = "" if self.measured.all() else f", {self.measured.sum()} of {self.values.size} values measured"
        return f"<Frfs: {self.kind} at {self.responses} over {self.references}, {band}{gaps}>"


def _rebuilt(hz: Reals, values: Complexes, responses: list[str], references: list[str], kind: Kind) -> Frfs:
    return Frfs(hz, values, responses, references, kind, measured=~np.isnan(values))


def read(file: File | Sequence[File | dict[str, Any]], **options: Any) -> Frfs:
    """Reads FRFs from any file that frfit reads, in SI units, as a pipeline would fit them.

    Args:
        file: A path, or a list of them. An entry may be a dict with `file` and options of its own.
        **options: Any key of a pipeline's `data`, such as `kind` or `frequencies=[{"from": 5, "to": 30}]`.
            `responses` and `references` also give the order of the axes, which otherwise is the file's.

    Raises:
        InputError: Names the file, the place and the cause.
    """
    if not isinstance(file, str | os.PathLike | Sequence):
        raise InputError(f"`file` must be a path or a list of them, not {type(file).__name__}")
    section = plain({"file": file, **options}, "data")
    data, frfs = _core.Data.read(json.dumps(section)), Frfs.__new__(Frfs)
    grid = Grid.around(data.columns()).ordered(section.get("responses") or (), section.get("references") or ())
    frfs._fill(data, grid)
    return frfs
