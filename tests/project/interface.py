# SPDX-License-Identifier: GPL-3.0-or-later
"""Describes the public interface as JSON. At a release: interface.py > data/interface-X.Y.json"""

import argparse
import inspect
import json
from pathlib import Path
from unittest import mock

import yaml
from gnuradio import onebit
from gnuradio.onebit import cli

ROOT = Path(__file__).parents[2]


def describe():
    return {
        "callables": dict(_callables()),
        "algorithms": onebit.algorithms(),
        "grc": dict(map(_grc_block, sorted(ROOT.glob("grc/*.block.yml")))),
        "flags": _flags(),
    }


def _callables():
    for name in onebit.__all__:
        public = getattr(onebit, name)
        yield name, _parameters(public)
        for member in public_members(public) if inspect.isclass(public) else ():
            yield f"{name}.{member}", _parameters(getattr(public, member))


def public_members(kind):
    return [member for member in dir(kind) if _is_ours(kind, member)]


def _is_ours(kind, member):
    """Neither GNU Radio's nor what the scheduler calls."""
    owner = next(base for base in kind.__mro__ if member in vars(base))
    hooks = "start stop work general_work handle_general_work forecast to_basic_block"
    internal = [*hooks.split(), "respond", "removed_tag"]
    return member[0] != "_" and member not in internal and ".onebit." in owner.__module__


def _parameters(public):
    """Written as in a signature; nothing for an attribute or a C++ function."""
    try:
        parameters = inspect.signature(public).parameters.values()
    except (TypeError, ValueError):
        return ""
    bare = [parameter.replace(annotation=parameter.empty) for parameter in parameters]
    return " | ".join(f"{'*' * (p.kind == p.KEYWORD_ONLY)}{p}" for p in bare)


def _grc_block(path):
    block = yaml.safe_load(path.read_text())
    facts = {}
    for parameter in block["parameters"]:
        facts[parameter["id"]] = parameter.get("default")
        if parameter["dtype"] == "enum":
            facts |= {f"{parameter['id']} may be {option}": True for option in parameter["options"]}
    for side in ("inputs", "outputs"):
        for index, port in enumerate(block.get(side, [])):
            facts[f"{side} {port.get('id', index)}"] = port.get("dtype", "message")
    return block["id"], facts


def _flags():
    parsers = []

    def capture(parser, argv):
        parsers.append(parser)
        raise SystemExit

    with mock.patch.object(argparse.ArgumentParser, "parse_args", capture):
        try:
            cli.main([])
        except SystemExit:
            commands = parsers[0]._actions[-1].choices
    return {name: dict(_options(parser)) for name, parser in commands.items()}


def _options(parser):
    for action in parser._actions:
        for flag in action.option_strings:
            # A list that names all the choices grows with them.
            everything = action.choices and action.default == list(action.choices)
            yield flag, f"{action.nargs}, {'all' if everything else action.default}"
            yield from ((f"{flag} {choice}", "") for choice in action.choices or ())


if __name__ == "__main__":
    print(json.dumps(describe(), indent=1))
