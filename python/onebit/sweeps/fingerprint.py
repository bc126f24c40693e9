# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells whether a stored sweep was made with these very settings, a user's own code included."""

import dis
import functools
import hashlib
import inspect
import itertools
import re
import site
import sys
import sysconfig
import types
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..channels.models import ChannelModel
from ..precoders.base import Precoder

# Bytecode differs between Pythons, so each has its own key. A stored sweep may have none.
_LOGIC = f"logic of {sys.implementation.cache_tag}"
_LIBRARIES = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
_CHANGING_METHODS = {"append", "extend", "add", "update", "setdefault"}


def same(stored: Any, new: Any) -> bool:
    """Whether two fingerprints agree. The hash of their logic counts only where both have one."""
    if isinstance(stored, dict) and isinstance(new, dict):
        one_sided = stored.keys() ^ new.keys()
        return all(key.startswith("logic of ") for key in one_sided) and all(
            same(stored[key], new[key]) for key in stored.keys() & new.keys()
        )
    if isinstance(stored, list) and isinstance(new, list):
        return len(stored) == len(new) and all(map(same, stored, new))
    return stored == new


def unverifiable(stored: dict[str, Any]) -> bool:
    """Whether a fingerprint is of a class with neither a source file nor logic to compare."""
    return _LOGIC not in stored and not re.fullmatch("[0-9a-f]{16}", stored.get("code", "0" * 16))


def fingerprint(value: Any, depth: int = 0) -> Any:
    """Describes an object to compare: public state in full, arrays and users' code by hashes."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, bool | int | float | str | None):
        return value if value == value else "nan"
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return f"{value.shape} {_hash(np.ascontiguousarray(value).data)}"
    if isinstance(value, list | tuple) and depth < 5:
        return [fingerprint(item, depth + 1) for item in value]
    if isinstance(value, dict) and depth < 5:
        return {str(key): fingerprint(item, depth + 1) for key, item in value.items()}
    if isinstance(value, Precoder | ChannelModel) and depth < 5:
        kind = type(value)
        state = {key: item for key, item in vars(value).items() if not key.startswith("_")}
        if kind.__module__.startswith("gnuradio.onebit."):
            # Only what differs from the default, so that a new option does not orphan old results.
            state = {key: item for key, item in state.items() if not _is_default(kind, key, item)}
            return {"kind": getattr(value, "name", kind.__name__)} | fingerprint(state, depth + 1)
        code = {"kind": kind.__name__, "code": _source_hash(kind), _LOGIC: _logic(value)}
        return code | fingerprint(state, depth + 1)
    return _source_hash(value) if callable(value) else re.sub(" at 0x[0-9a-f]+", "", repr(value))


def _is_default(kind: type, name: str, value: Any) -> bool:
    return not isinstance(value, np.ndarray) and value == getattr(kind, name, ...)


def _source_hash(code: Any) -> str:
    try:
        return _hash(inspect.getsource(code).encode())
    except (OSError, TypeError):
        return getattr(code, "__qualname__", type(code).__name__)


def _hash(content: Any) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _logic(thing: Any) -> str:
    """Hashes the user's code that an object can reach, and the values which that code reads.

    The source text is not enough: a prompt has none, and a helper may be in another cell.
    """
    found: list[tuple[str, Any]] = []
    changed: set[str] = set()  # names that the code itself assigns to, such as counters
    pending, seen = [("", thing)], set()
    while pending:
        name, value = pending.pop()
        if isinstance(
            value, bool | int | float | complex | str | bytes | np.generic | np.ndarray | None
        ):
            found.append((name, fingerprint(value)))
        elif id(value) not in seen:
            seen.add(id(value))
            pending += _parts(name, value, changed)
    return _hash(repr([pair for pair in found if pair[0] not in changed]).encode())


def _parts(name: str, value: Any, changed: set[str]) -> Iterator[tuple[str, Any]]:
    if isinstance(value, list | tuple):
        yield from ((name, item) for item in value)
    elif isinstance(value, dict):
        yield from ((name, item) for pair in value.items() for item in pair)
    elif isinstance(value, set | frozenset):
        yield name, repr(sorted(map(repr, value)))
    elif isinstance(value, functools.partial):
        yield from ((name, part) for part in (value.func, value.args, value.keywords))
    elif isinstance(value, types.CodeType):
        yield from _code_parts(value, changed)
    elif isinstance(value, property) or hasattr(value, "__wrapped__") or inspect.ismethod(value):
        yield from (
            (name, getattr(value, part, None)) for part in ("fget", "__wrapped__", "__func__")
        )
    elif not _is_user_code(value):
        yield name, getattr(value, "__name__", type(value).__name__)
    elif isinstance(value, types.FunctionType):
        yield from (
            ("", part) for part in (value.__code__, value.__defaults__, value.__kwdefaults__)
        )
        used = inspect.getclosurevars(value).nonlocals
        yield from used.items()
        known = value.__globals__
        yield from ((key, known[key]) for key in _names(value.__code__) if key in known)
    else:
        members = getattr(value, "__dict__", {}).items()
        yield from (
            (key, item)
            for key, item in members
            if not key.startswith("__") or inspect.isfunction(item)
        )
        yield from (
            ("", kind) for kind in (value.__bases__ if inspect.isclass(value) else [type(value)])
        )


def _code_parts(code: types.CodeType, changed: set[str]) -> Iterator[tuple[str, Any]]:
    steps = list(dis.get_instructions(code))
    for before, step in itertools.pairwise(steps):
        if step.opname in ("STORE_GLOBAL", "STORE_ATTR") and code.co_name not in (
            "__init__",
            "__post_init__",
        ):
            changed.add(step.argval)
        if step.opname == "STORE_DEREF" and step.argval in code.co_freevars:
            changed.add(step.argval)
        if step.opname in ("LOAD_METHOD", "LOAD_ATTR") and step.argval in _CHANGING_METHODS:
            changed.add(str(before.argval))
    yield from (("", part) for part in (code.co_code, " ".join(code.co_names), code.co_consts))


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _names(inner)


def _is_user_code(value: Any) -> bool:
    """Whether code is the user's own: neither of an installed package nor of this one."""
    owner = value if inspect.isclass(value) or inspect.isroutine(value) else type(value)
    home = getattr(owner, "__module__", None) or "builtins"
    name = value.__name__ if inspect.ismodule(value) else home
    if name in sys.builtin_module_names or name.startswith("gnuradio."):
        return False
    return name == "__main__" or not (
        getattr(sys.modules.get(name), "__file__", None) or ""
    ).startswith(_LIBRARIES)
