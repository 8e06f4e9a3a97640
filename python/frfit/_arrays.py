"""Checks of the arrays that users give."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Positions = NDArray[np.uintp]
# The labels of responses and of references; then each observation's position among those two, and its frequency.
Columns = tuple[list[str], list[str], Positions, Positions, Reals]
# The name of each axis, with its length if that is fixed.
Axes = dict[str, int | None]


def refusal(name: str, axes: Axes, cause: str, kind: str = "an") -> InputError:
    """Says what `name` must be, and why it is not."""
    lengths = [str(length) if length is not None else "any" for length in axes.values()]
    shape = f"({', '.join(lengths)}{',' * (len(axes) == 1)})"
    return InputError(f"{name} must be {kind} array of shape {shape}, indexed [{', '.join(axes)}], but {cause}")


def _numbers(given: object, name: str, axes: Axes, kind: str) -> NDArray[Any]:
    if np.ma.is_masked(given):
        raise refusal(name, axes, "it has masked entries", kind)
    try:
        array = np.asarray(given)
    except (TypeError, ValueError, RuntimeError) as error:
        raise refusal(name, axes, f"NumPy cannot make one of it: {error}", kind) from None
    if array.dtype.kind not in "iufc":
        what = f"holds {array.dtype}" if array.ndim else f"is {'None' if given is None else type(given).__name__}"
        raise refusal(name, axes, f"it {what}", kind)
    fits = (length in (None, own) for length, own in zip(axes.values(), array.shape, strict=True))
    if array.ndim != len(axes) or not all(fits):
        raise refusal(name, axes, f"its shape is {array.shape}", kind)
    return array


def reals(given: object, name: str, axes: Axes) -> Reals:
    """A copy of `given`, if that is real and has these axes."""
    array = _numbers(given, name, axes, "a real")
    if array.dtype.kind == "c":
        raise refusal(name, axes, "it is complex", "a real")
    return array.astype(np.float64)


def complexes(given: object, name: str, axes: Axes) -> Complexes:
    """A copy of `given`, if that is complex and has these axes."""
    array = _numbers(given, name, axes, "a complex")
    if array.dtype.kind != "c":
        raise refusal(name, axes, f"it is real ({array.dtype}), and so has no phase", "a complex")
    return array.astype(np.complex128)


def non_finite(array: NDArray[Any], name: str, where: Any = True) -> str | None:
    """Why `array` is not finite at `where`, if it is not."""
    wrong = np.argwhere(~np.isfinite(array) & where)
    if not len(wrong):
        return None
    word = "NaN" if np.isnan(array[tuple(wrong[0])]) else "infinite"
    more = f", and {len(wrong) - 1} more are not finite" if len(wrong) > 1 else ""
    return f"{name}{wrong[0].tolist()} is {word}{more}"


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """The same array, which can no longer be written to."""
    array.flags.writeable = False
    return array
