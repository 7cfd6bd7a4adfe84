"""Describe all that a user's program can rely on: names, flags, scenario keys and JSON keys.

At a release, store the description beside this file, where test_surface.py holds later code to it:

    python -m tests.released.surface policy policy.theory ... > tests/released/RELEASE/python.json

`commands` in place of the packages describes the command line.
"""

import ast
import dataclasses
import inspect
import json
import re
import signal
import sys
import tempfile
import textwrap
import typing
from importlib import import_module
from pathlib import Path

import numpy as np
import typer
from pydantic import BaseModel

from emulator import VirtualPluto
from sdr_app import Scenario
from sdr_app.cli import app
from sdr_app.scenario import preset_names
from tests.support import air_config, need_pyadi, sdr_app, started

OUR_PACKAGES = ("sdr_app", "policy", "sensing", "emulator")
REQUIRED, SOME_DEFAULT = "<required>", "<default>"


def releases(name):
    """The stored descriptions called `name`, one for each release."""
    paths = sorted(Path(__file__).parent.glob(f"*/{name}.json"))
    return {path.parent.name: json.loads(path.read_text()) for path in paths}


def python_surface(packages):
    """Each public name and member, with its parameters if it can be called."""
    surface = {}
    for package in packages:
        module = import_module(package)
        for name in module.__all__:
            surface |= _describe(f"{package}.{name}", getattr(module, name))
    return surface


def broken_names(released, present):
    """A sentence for each released name that is gone, or that an old call would no longer fit."""
    problems = [f"{name} is gone" for name in released if name not in present]
    for name, parameters in released.items():
        if parameters is not None and name in present:
            problems += [f"{name}: {why}" for why in _misfits(parameters, present[name] or [])]
    return problems


def _misfits(released, present):
    for place, parameter in enumerate(released):
        name, kind, default = parameter
        same = [now for now in present if now[:2] == [name, kind]]
        if not same:
            yield f"parameter {name} is gone"
        elif kind.startswith("POSITIONAL") and present.index(same[0]) != place:
            yield f"parameter {name} has moved"
        elif default not in (REQUIRED, same[0][2]):
            yield f"the default of {name} has changed"
    known = {name for name, _, _ in released}
    for name, kind, default in present:
        if name not in known and default == REQUIRED and not kind.startswith("VAR"):
            yield f"the new parameter {name} has no default"


def _describe(name, value):
    if _is_our_class(value):
        bases = {f"{name} is a {b.__name__}": None for b in value.__mro__[1:] if _is_error(b)}
        made = _parameters(value.__init__) if inspect.isfunction(value.__init__) else None
        return {name: made} | bases | _members(name, value)
    if not inspect.isfunction(value):
        words = [word for word in typing.get_args(value) if isinstance(word, str)]
        return dict.fromkeys([name, *(f"{name}[{word}]" for word in words)])
    surface = {name: _parameters(value)}
    result = typing.get_type_hints(value).get("return")
    for returned in filter(_is_our_class, (result, *typing.get_args(result))):
        surface |= _members(f"{name}()", returned)
    return surface


def _members(name, owner):
    found = {}
    for base in filter(_is_our_class, owner.__mro__):
        found |= dict.fromkeys([*vars(base), *_set_on_self(base)])
    if dataclasses.is_dataclass(owner):
        found |= dict.fromkeys(field.name for field in dataclasses.fields(owner))
    if issubclass(owner, BaseModel):
        found |= dict.fromkeys(owner.model_fields)
    members = {}
    for member in sorted(found):
        if not member.startswith(("_", "model_")):
            value = getattr(owner, member, None)
            is_method = inspect.isfunction(value) or inspect.ismethod(value)
            members[f"{name}.{member}"] = _parameters(value) if is_method else None
    return members


def _set_on_self(owner):
    for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(owner)))):
        is_set = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        if is_set and ast.unparse(node.value) == "self":
            yield node.attr


def _parameters(function):
    def default_of(parameter):
        if parameter.default is parameter.empty:
            return REQUIRED
        is_plain = isinstance(parameter.default, int | float | str | None)
        return repr(parameter.default) if is_plain else SOME_DEFAULT

    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, default_of(p)] for p in parameters if p.name != "self"]


def _is_our_class(value):
    return inspect.isclass(value) and value.__module__.partition(".")[0] in OUR_PACKAGES


def _is_error(base):
    return issubclass(base, BaseException)


def flags():
    """Each command with each of its flags and arguments, and whether that takes a value."""
    program = typer.main.get_command(app)
    for name, command in {"": program, **program.commands}.items():
        for place, parameter in enumerate(command.params):
            takes = "" if getattr(parameter, "is_flag", False) else " VALUE"
            for flag in parameter.opts:
                yield f"{name} {flag if flag.startswith('-') else f'argument {place}'}{takes}"


def scenario_keys(model=Scenario, section=""):
    for name, field in model.model_fields.items():
        yield section + name
        for option in filter(_is_our_class, typing.get_args(field.annotation)):
            yield from scenario_keys(option, f"{name}.")


def json_keys(folder):
    """Run every command with --json in `folder`, and give the path to each key that it printed."""
    for command, output in _json_outputs(folder):
        yield from (f"{command} {path}" for path in _paths(json.loads(output)))


def _paths(value):
    if isinstance(value, list):
        for item in value:
            yield from _paths(item)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield key
            if key != "lost_by_status":  # Its keys are whichever statuses came up.
                yield from (f"{key}.{path}" for path in _paths(item))


def _json_outputs(folder):
    samples = np.random.default_rng(1).normal(0, 0.01, 2**17).astype("f4")
    samples[50_000:52_000] *= 20
    samples.tofile(folder / "burst_100M_1M.cf32")
    (folder / "mine.py").write_text(
        "from policy import RoundRobin\ndef Mine(setup): return RoundRobin(setup.channels)"
    )
    brief = "--channels 2 --slots 300 --calibration-slots 100"
    need_pyadi()
    with VirtualPluto(air_config(clock="real-time")) as pluto:
        for line in (
            f"run {brief} --clock real-time --out a",
            f"run {brief} --policy mine:Mine --out b",
            "run --radio burst_100M_1M.cf32 --channels 1",
            "report a",
            "report a b",
            f"survey emulator {brief} --out survey",
            "report survey",
            "sweep --channels 2,3 --slots 100 --workers 1 --out sweep",
            "report sweep",
            "simulate --slots 100",
            "simulate --slots 100 --users 2 --jammer sweep",
            f"run {brief} --users 2 --policy partition --jammer sweep",
            f"sweep --runs --snr-db 5,10 {brief.rpartition(' --')[0]}",
            "roc --samples 64 --trials 100 --out roc",
            "report roc",
            "theory --channels 2 --saturation",
            f"doctor --radio pluto:{pluto.uri} --channels 2",
            f"doctor --radio pluto:{pluto.uri} --silence",
        ):
            # Each is fresh, so that these commands are seen to make their own imports.
            done = sdr_app(*line.split(), "--json", cwd=folder, fresh=True)
            yield line.split()[0], done.stdout
        play = f"lab --transmit pluto:{pluto.uri} --tx-gain-db -20 --zmq 127.0.0.1:0 --json"
        with started("emulate", *play.split()) as primary:
            yield "emulate --transmit", primary.stdout.readline()

    serve = "narrowband --zmq 127.0.0.1:0 --iiod 127.0.0.1:0 --stream 127.0.0.1:0 --json"
    with started("emulate", *serve.split()) as emulator:
        served = emulator.stdout.readline()
        yield "emulate", served
        listen = ("--radio", json.loads(served)["zmq"], "--acks", "127.0.0.1:0", "--json")
        with started("receive", *listen) as receiver:
            receiver.stderr.readline()
            receiver.send_signal(signal.SIGINT)
            yield "receive", receiver.communicate(timeout=60)[0]


def command_surface(folder):
    return {
        "flags": sorted(flags()),
        "scenario keys": sorted(scenario_keys()),
        "presets": preset_names(),
        "json keys": sorted(set(json_keys(folder))),
    }


if __name__ == "__main__":
    if sys.argv[1:] == ["commands"]:
        with tempfile.TemporaryDirectory() as scratch:
            print(json.dumps(command_surface(Path(scratch)), indent=1))
    else:  # One name to a line.
        print(re.sub(r"\n {2,}|\n (?=\])", "", json.dumps(python_surface(sys.argv[1:]), indent=1)))
