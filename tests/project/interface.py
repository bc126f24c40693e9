# SPDX-License-Identifier: GPL-3.0-or-later
"""The public interface, for the check of the manual and for the site's reference."""

import dataclasses
import inspect

from gnuradio import onebit
from gnuradio.onebit.cli import make_parser
from gnuradio.onebit.closed_loop.hardware import Hardware
from gnuradio.onebit.precoders.registry import split_options

_SCHEDULER_CALLS = {"start", "stop", "work", "general_work", "handle_general_work", "forecast"}
_INTERNAL = _SCHEDULER_CALLS | {"to_basic_block", "respond", "removed_tag"}


def public_members(kind):
    return [member for member in dir(kind) if _is_ours(kind, member)]


def _is_ours(kind, member):
    owner = next(base for base in kind.__mro__ if member in vars(base))
    return member[0] != "_" and member not in _INTERNAL and ".onebit." in owner.__module__


def members():
    """Yields the name and the object of each function, class, method and attribute."""
    for name in onebit.__all__:
        public = getattr(onebit, name)
        yield name, public
        if inspect.isclass(public):
            for member in public_members(public):
                yield member, getattr(public, member)


def parameters(public):
    """The names that a callable takes. `**options` stands for the precoders' and the radios'."""
    try:
        found = inspect.signature(public).parameters
    except (TypeError, ValueError):
        return set()
    takes_options = any(each.kind == each.VAR_KEYWORD for each in found.values())
    return set(found) | (_options() if takes_options else set())


def _options():
    precoders = [split_options(name, {})[0] for name in onebit.algorithms()]
    kinds = filter(dataclasses.is_dataclass, [*precoders, Hardware])
    own = {field.name for kind in kinds for field in dataclasses.fields(kind)}
    return own | {"polish", "phases", "snr_db"}


def commands():
    """Each command's parser, by name."""
    return make_parser()._actions[-1].choices


def flags():
    return {flag for parser in commands().values() for flag in parser._option_string_actions}
