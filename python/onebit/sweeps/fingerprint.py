# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells whether a stored sweep was made by this very code: ours, and the user's with its state."""

import functools
import hashlib
import inspect
import re
import secrets
import site
import sys
import sysconfig
import threading
import types
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import _native
from ..channels.models import ChannelModel
from ..precoders.base import Precoder

_SOURCES = (
    "channels/*.py",
    "phy/**/*.py",
    "precoders/*.py",
    "closed_loop/**/*.py",
    "sweeps/*.py",
    "_support/random.py",
)
_LIBRARIES = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
_ATOMS = (bool, int, float, complex, str, type(None), type(...))
_STATELESS = (type(threading.Lock()), type(threading.RLock()), types.MemberDescriptorType)


def _hash(content: Any) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _our_code(package: Path) -> str:
    sources = [path.read_bytes() for each in _SOURCES for path in sorted(package.glob(each))]
    return _hash(b"".join([_native.SOLVERS_HASH.encode(), *sources]))


# Of all that a sweep's numbers depend on. It is read at once, as an upgrade may replace the files.
OUR_CODE = _our_code(Path(__file__).parent.parent)


def is_built_in(part: object) -> bool:
    return part is None or type(part).__module__.startswith("gnuradio.onebit.")


def describe(value: Any, depth: int = 0) -> Any:
    """Describes an object for a sweep's settings: public state in full, and arrays by hashes."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, bool | int | float | str | None):
        return value if value == value else "nan"
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return f"{value.shape} {_hash(np.ascontiguousarray(value).data)}"
    if isinstance(value, list | tuple) and depth < 5:
        return [describe(item, depth + 1) for item in value]
    if isinstance(value, dict) and depth < 5:
        return {str(key): describe(item, depth + 1) for key, item in value.items()}
    if isinstance(value, Precoder | ChannelModel) and depth < 5:
        kind = type(value)
        state = {key: item for key, item in vars(value).items() if not key.startswith("_")}
        if not is_built_in(value):
            return {"kind": kind.__name__} | describe(state, depth + 1)
        state = {key: item for key, item in state.items() if not _is_default(kind, key, item)}
        return {"kind": getattr(value, "name", kind.__name__)} | describe(state, depth + 1)
    return re.sub(" at 0x[0-9a-f]+", "", repr(value))


def _is_default(kind: type, name: str, value: Any) -> bool:
    return not isinstance(value, np.ndarray) and value == getattr(kind, name, ...)


class Fingerprint(NamedTuple):
    value: str
    unreadable: str  # the type of an object whose state is hidden, so that `value` matches nothing


def fingerprint(parts: Iterable[object]) -> Fingerprint:
    """Hashes the user's code that these objects can reach, and every value which that code can.

    The source text is not enough: a prompt has none, and a helper may be in another cell.
    """
    own = [part for part in parts if not is_built_in(part)]
    walk = _Walk({_module_of(part).partition(".")[0] for part in own})
    digest = hashlib.sha256()
    for atom in walk.atoms(own):
        digest.update(atom.encode(errors="backslashreplace") + b"\0")
    if walk.unreadable:
        digest.update(secrets.token_bytes())
    return Fingerprint(digest.hexdigest()[:16], walk.unreadable)


def _module_of(part: object) -> str:
    return (part if inspect.isfunction(part) else type(part)).__module__


class _Walk:
    """Takes objects apart as pickle does, but goes into the user's code, where pickle names it."""

    def __init__(self, own_packages: set[str]) -> None:
        self._own_packages = own_packages  # the user's, even if they are installed
        # By identity. Holding each object keeps a temporary one's address from being used again.
        self._seen: dict[int, tuple[int, Any]] = {}
        self.unreadable = ""

    def atoms(self, start: Any) -> Iterator[str]:
        pending = [start]
        while pending:
            value = pending.pop()
            if type(value) in _ATOMS or isinstance(value, np.generic):
                yield repr(value)
            elif isinstance(value, bytes | bytearray):
                yield _hash(value)
            elif id(value) in self._seen:
                yield f"again {self._seen[id(value)][0]}"
            else:
                # Python shares equal constants or not, as it likes.
                if not isinstance(value, tuple | frozenset | types.CodeType):
                    self._seen[id(value)] = len(self._seen), value
                parts = self._readable_parts(value)
                yield f"{type(value).__name__} of {len(parts)}"
                pending += parts

    def _readable_parts(self, value: Any) -> list[Any]:
        try:
            return self._parts(value)
        except Exception:  # Any object may refuse in any way.
            self.unreadable = type(value).__name__
            return []

    def _parts(self, value: Any) -> list[Any]:
        if type(value) in (list, tuple):
            return list(value)
        if type(value) in (dict, types.MappingProxyType):
            return list(value.items())
        if type(value) in (set, frozenset):
            return sorted(" ".join(self.atoms(member)) for member in value)
        if type(value) is np.ndarray:
            return value.ravel().tolist() if value.dtype.hasobject else [_contents(value)]
        if isinstance(value, _STATELESS):
            return []
        if isinstance(value, np.ufunc):
            return [value.__name__]
        if isinstance(value, types.CodeType):
            return [value.co_code, value.co_names, value.co_consts]
        if isinstance(value, types.MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, functools.cached_property):
            return [value.func]
        if isinstance(value, types.FunctionType):
            return self._function_parts(value)
        if isinstance(value, type | types.ModuleType):
            return self._namespace_parts(value)
        return self._state(value)

    def _function_parts(self, function: types.FunctionType) -> list[Any]:
        held = [_cell_contents(function), vars(function)]
        if not self._is_own(function.__globals__.get("__name__", "__main__")):
            return [function.__qualname__, _version_of(function.__module__), *held]
        known = function.__globals__
        read = {name: known[name] for name in _names(function.__code__) if name in known}
        return [function.__code__, function.__defaults__, function.__kwdefaults__, read, *held]

    def _namespace_parts(self, owner: type | types.ModuleType) -> list[Any]:
        module = owner.__module__ if isinstance(owner, type) else owner.__name__
        if not self._is_own(module):
            return [owner.__name__, _version_of(module)]
        members = {
            name: member
            for name, member in vars(owner).items()
            if inspect.isfunction(member) or not name.startswith(("__", "_abc_"))
        }
        return [members, getattr(owner, "__bases__", ())]

    def _state(self, value: Any) -> list[Any]:
        if hasattr(type(value), "__dlpack__") and hasattr(type(value), "tolist"):
            return [np.array(value.tolist())]  # A tensor's pickle holds its address.
        wrapped = [inspect.getattr_static(value, "__wrapped__", None)]
        try:
            reduced = value.__reduce_ex__(4)
        except Exception:
            if not self._is_own(type(value).__module__):
                raise
            return [type(value), vars(value)]
        if isinstance(reduced, str):
            return [reduced, *wrapped]
        return [list(part) if isinstance(part, Iterator) else part for part in reduced] + wrapped

    def _is_own(self, module: str) -> bool:
        if module.startswith("gnuradio.") or module in sys.builtin_module_names:
            return False
        if module.partition(".")[0] in {"__main__", *self._own_packages}:
            return True
        return not _is_installed(module.partition(".")[0])


@functools.cache
def _is_installed(package: str) -> bool:
    """Whether a package is the standard library's, or lies where pip has put some."""
    file = getattr(sys.modules.get(package), "__file__", None)
    if not file:
        places = getattr(sys.modules.get(package), "__path__", ())
        return any(place.startswith(_LIBRARIES) for place in places)
    folder = Path(file).parents[1 if Path(file).stem == "__init__" else 0]
    return file.startswith(_LIBRARIES) or any(folder.glob("*.dist-info"))


def _contents(array: np.ndarray) -> str:
    return f"{array.dtype} {array.shape} {_hash(array.tobytes())}"


def _cell_contents(function: types.FunctionType) -> list[Any]:
    return [cell.cell_contents for cell in function.__closure__ or () if cell != types.CellType()]


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _names(inner)


def _version_of(module: str | None) -> str:
    package = sys.modules.get(str(module).partition(".")[0])
    return f"{module} {getattr(package, '__version__', '')}"
