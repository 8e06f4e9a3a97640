"""Digests of a function or an object, and of all that it can be seen to depend on.

They are the same in another process, and for code that has only moved or has other comments.
"""

import argparse
import dis
import enum
import functools
import hashlib
import json
import os
import sys
import sysconfig
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from types import BuiltinMethodType, CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from ._data import Frfs

# How many attributes deep objects are followed: the user's own, and those of libraries.
DEPTH, LIBRARY_DEPTH = 60, 4
# The methods with which a function keeps a log.
LOGGING = {"append", "appendleft", "extend", "add"}
LOADS = {"LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF"}
SCALARS = (bool, int, float, complex, str, range, enum.Enum, os.PathLike, type(None))
STANDARD = os.path.normcase(sysconfig.get_path("stdlib"))

# What solves have made of a part, with the digest that it had before them.
_before: dict[tuple[str, str], str] = {}


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _variables(function: FunctionType) -> dict[str, Any]:
    """The outer variables that it reads, without the lists in which it keeps a log."""
    steps = [step for code in _codes(function.__code__) for step in dis.get_instructions(code)]
    names = {step.argval for step in steps if step.opname in LOADS - {"LOAD_DEREF"}}
    found = {name: function.__globals__[name] for name in names if name in function.__globals__}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not assigned yet
            found[name] = cell.cell_contents
    for step, following in zip(steps, steps[1:], strict=False):
        is_log = step.opname in LOADS and following.opname in ("LOAD_ATTR", "LOAD_METHOD")
        if is_log and following.argval in LOGGING and isinstance(found.get(step.argval), list | set | deque):
            del found[step.argval]
    return dict(sorted(found.items()))


class _Walk:
    def __init__(self, root: object) -> None:
        # An installed package is the user's own code if the root comes from it.
        self.package = str(getattr(getattr(root, "func", root), "__module__", "")).split(".")[0]
        # Each with its object, so that no other takes over its id.
        self.seen: dict[int, tuple[object, str]] = {}

    def origin(self, module: str | None) -> str:
        """Which of own, standard and library a module is."""
        package = str(module).split(".")[0]
        file = os.path.normcase(getattr(sys.modules.get(package), "__file__", None) or "")
        is_installed = "site-packages" in file or "dist-packages" in file
        if package in sys.builtin_module_names or (file.startswith(STANDARD) and not is_installed):
            return "standard"
        return "library" if package == "frfit" or (is_installed and package != self.package) else "own"

    def digest(self, value: object, depth: int = DEPTH) -> str:
        if isinstance(value, SCALARS):
            return hashlib.sha256(repr(value).encode(errors="replace")).hexdigest()
        if id(value) not in self.seen:
            self.seen[id(value)] = value, "cycle"
            digest = hashlib.sha256()
            for part in self.contents(value, depth) if depth > 0 else ():
                digest.update(part if isinstance(part, bytes) else self.digest(part, depth - 1).encode())
            self.seen[id(value)] = value, digest.hexdigest()
        return self.seen[id(value)][1]

    def variables(self, function: FunctionType) -> dict[str, Any]:
        """With each of the user's modules replaced by those of its attributes that the function names."""
        names = sorted({name for code in _codes(function.__code__) for name in code.co_names})

        def used(value: object, within: tuple[object, ...] = ()) -> object:
            if (
                not isinstance(value, ModuleType)
                or self.origin(value.__name__) != "own"
                or any(value is outer for outer in within)
            ):
                return value
            return {name: used(vars(value)[name], (*within, value)) for name in names if name in vars(value)}

        return {name: used(value) for name, value in _variables(function).items()}

    def contents(self, value: Any, depth: int) -> list[Any]:
        if isinstance(value, bytes | bytearray):
            return [bytes(value)]
        if isinstance(value, CodeType):
            return [value.co_code, value.co_names, value.co_consts, getattr(value, "co_exceptiontable", b"")]
        if isinstance(value, FunctionType):
            if self.origin(value.__globals__.get("__name__")) == "own":
                return [*_own(value), self.variables(value)]
            return [value.__module__, value.__qualname__, getattr(value, "__wrapped__", None)]
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, BuiltinMethodType):
            return [value.__name__, value.__self__]
        if isinstance(value, functools.partial):
            return [value.func, value.args, value.keywords]
        if isinstance(value, property | staticmethod | classmethod | functools.cached_property):
            return [getattr(value, name, None) for name in ("fget", "__func__", "func")]
        if isinstance(value, ModuleType):
            return [value.__name__]
        if isinstance(value, type):
            if self.origin(value.__module__) != "own":
                return [value.__module__, value.__qualname__]
            items = vars(value).items()
            return [value.__bases__, {name: each for name, each in items if callable(each) or name[:2] != "__"}]
        if isinstance(value, list | tuple | dict):
            # The quick way through a mesh of plain numbers. A subclass of dict may only seem empty.
            with suppress(TypeError, ValueError, RecursionError):
                if "{}" not in (text := json.dumps(value)):
                    return [text.encode()]
        if isinstance(value, Mapping):
            return [part for item in list(value.items()) for part in item]
        if isinstance(value, set | frozenset):
            return sorted(self.digest(item, depth - 1) for item in value)
        if isinstance(value, list | tuple | deque):
            return [*value]
        if isinstance(value, np.ndarray | np.generic):
            return [str(value.dtype), value.shape, value.tolist() if value.dtype.hasobject else value.tobytes()]
        if isinstance(value, Frfs):
            return [value.__reduce__()[1]]
        return self.attributes(value, depth)

    def attributes(self, value: Any, depth: int) -> list[Any]:
        origin, kind = self.origin(type(value).__module__), type(value)
        slots = [name for base in kind.__mro__ for name in vars(base).get("__slots__", ()) if name[:2] != "__"]
        own = dict(getattr(value, "__dict__", None) or {}) | {name: getattr(value, name, None) for name in slots}
        if origin == "own" or isinstance(value, SimpleNamespace | argparse.Namespace):
            return [kind, own]
        # Compilers and caches wrap a function.
        parts = [kind, own.get("__wrapped__"), own.get("py_func")]
        with suppress(Exception):
            parts += [str(value.__name__)] if callable(value) else []
        with suppress(Exception):
            if hasattr(kind, "__array__"):
                return [kind, np.asarray(value), [np.asarray(axis) for axis in getattr(value, "axes", ())]]
        # Private numbers and names are flags, handles and temporary paths.
        kept = {name: each for name, each in own.items() if str(name)[:1] != "_" or not isinstance(each, SCALARS)}
        state: object = kept
        if origin == "standard":
            # A value says how to make it again. A lock, a file or a pool has nothing that a result depends on.
            state = None
            with suppress(Exception):
                if any(getattr(kind, name) is not getattr(object, name) for name in ("__reduce__", "__reduce_ex__")):
                    state = value.__reduce_ex__(4)[1:3]
        return [*parts, self.digest(state, min(depth - 1, LIBRARY_DEPTH))]


def _own(function: FunctionType) -> list[Any]:
    """What a function is by itself, but for its docstring."""
    code = function.__code__
    constants = tuple(None if each is function.__doc__ else each for each in code.co_consts)
    return [code.replace(co_consts=constants), function.__defaults__, function.__kwdefaults__]


def _parts(root: object) -> dict[str, str]:
    if isinstance(root, FunctionType) and not hasattr(root, "__wrapped__"):
        variables = _Walk(root).variables(root)
        parts = {"code": _own(root)} | {f"variable {name}": value for name, value in variables.items()}
    else:
        parts = {"code": [root]}
    return {name: _Walk(root).digest(part)[:16] for name, part in parts.items()}


class Fingerprint:
    """A digest for each part of `root`, under a name that means something to its author."""

    def __init__(self, root: object) -> None:
        self.root = root
        self.parts = {name: _before.get((name, digest), digest) for name, digest in _parts(root).items()}

    def forgive(self) -> None:
        """Takes what has changed since for the root's own doing, as with a cache or a counter."""
        for name, digest in _parts(self.root).items():
            if digest != self.parts.get(name, digest):
                _before[name, digest] = self.parts[name]
