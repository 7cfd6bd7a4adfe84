"""The flags that set a scenario's keys. Each stands here once, and a command names those it takes.

Their values stay text here. The scenario parses them, exactly as it parses the same keys in YAML.
"""

from collections.abc import Callable, Mapping
from functools import wraps
from inspect import Parameter, signature
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sdr_app.cli.options import flag

if TYPE_CHECKING:
    from sdr_app.scenario import Scenario

Flags = dict[str, Any]
"""The scenario flags that the user gave, by key."""
_Command = Callable[..., None]

_RADIOS = (
    "emulator, tcp://HOST:PORT, pluto:URI, rtl_tcp:HOST:PORT, soapy:driver=NAME or a recording."
)
_POLICIES = (
    "round-robin, myopic, whittle, adaptive, correlated, partition, evasive, random, fixed, ucb, "
    "thompson, or your own as module:Class."
)

# Each flag's placeholder for its value, which a switch lacks, and its help.
_FLAGS = {
    "--radio": ("RADIO", _RADIOS),
    "--truth": (
        "SOURCE",
        "Score against the tcp:// of the air's emulator, or a SigMF file's annotations.",
    ),
    "--format": ("TYPE", "A raw recording's sample type: cu8, cs8, cs16, cf32 or cf64."),
    "--variable": ("NAME", "The array of samples, in a .npz or .mat file that has several."),
    "--captures-in": ("WAY", "Whether a matrix has its captures in rows or columns."),
    "--record": ("", "Save the sensed samples as SigMF."),
    "--channels": ("N", "How many channels. Default 8."),
    "--frequency": ("HZ", "Channel 0, or a recording's centre: 2.412e9, 2412M, 2.412 GHz."),
    "--sample-rate": ("HZ", "Samples a second, such as 4e6 or 1.6M."),
    "--p01": ("P[,P...]", "P(idle next | busy): one value, or one a channel."),
    "--p11": ("P[,P...]", "P(idle next | idle): one value, or one a channel."),
    "--rates": ("R,R...", "What an idle slot is worth on each channel."),
    "--traffic": ("FILE", "A table or sweep log to play in place of the Markov model."),
    "--traffic-ones": ("STATE", "What a 1 in the table means: idle or busy."),
    "--threshold-db": ("DB", "A table's levels up to this are idle."),
    "--columns": ("C,C...", "A table's channels, by name or by number from 1, such as 2..5."),
    "--layout": ("LAYOUT", "A row is a slot (wide), a measurement (long) or a channel (rows)."),
    "--units": ("UNITS", "A table's levels: db, minus-db (the sign is left off) or linear."),
    "--no-reading": ("VALUE", "The number that marks a gap in a table, such as -128; or none."),
    "--slots": ("N", "How many slots to run."),
    "--slot-ms": ("MS", "The length of a slot."),
    "--replicas": ("N", "How many independent runs to simulate. Default 32."),
    "--seed": ("N", "The same seed gives the same air. Default: drawn."),
    "--policy": ("NAME", _POLICIES),
    "--correlation": ("SIGN", "Round robin's rule: positive, negative or auto."),
    "--sensed-channels": ("K", "How many channels to sense in a slot. Default 1."),
    "--users": ("M", "How many secondary users share the band. Default 1."),
    "--join-slots": ("S,S...", "The slot in which each user joins. Default 0."),
    "--leave-slots": ("S,S...", "The slot in which each user leaves, or never."),
    "--jammer": ("KIND", "Add an emulated jammer: follower, sweep, round-robin or none."),
    "--belief": ("P,P...", "Each channel's P(idle) in the horizon's first slot."),
    "--samples": ("N", "Samples for each decision."),
    "--pfa": ("P", "Set the threshold for this false-alarm rate. Default: under 0.01."),
    "--pmd": ("P", "Set the threshold to miss no more than this share at --weakest-snr-db."),
    "--weakest-snr-db": ("DB", "The weakest primary user that --pmd must protect."),
    "--threshold-dbfs": ("DB", "Fix the threshold at this power."),
    "--noise-reference": ("FILE", "The receiver's own noise, as `doctor` saved it."),
    "--calibration-slots": ("N", "Blocks to calibrate each channel on. Default: as needed."),
    "--snr-db": ("DB", "The level of emulated primary users over the noise. Default 10."),
    "--clock": ("CLOCK", "The emulator's clock: lock-step or real-time."),
    "--gain-db": ("DB", "The receive gain. Default 40 on a Pluto, and 30 on other radios."),
    "--tx-gain-db": ("DB", "A Pluto's transmit gain, -89.75 to 0. No default."),
    "--sync": ("SOURCE", "Where a radio's slots come from: clock or air."),
    "--loopback": ("", "This Pluto also plays the primary users."),
    "--acks": ("tcp://HOST:PORT", "Where the receiver listens. Default tcp://127.0.0.1:5556."),
    "--payload": ("FILE", "What the packets carry. Default: random bytes."),
}
_SECTIONS = {
    "emulator": ["clock"],
    "pluto": ["tx_gain_db", "sync", "loopback"],
    "link": ["acks", "payload"],
}

TABLE = "--traffic-ones --threshold-db --columns --layout --units --no-reading"
TRAFFIC = f"--traffic {TABLE}"
THRESHOLD = "--pfa --pmd --weakest-snr-db --threshold-dbfs --noise-reference"
SHARING = "--users --join-slots --leave-slots --jammer"
SIMULATION = f"""--policy --correlation --channels --sensed-channels --p01 --p11 --rates {TRAFFIC}
    --pfa --pmd --snr-db --samples --slot-ms --sample-rate --slots --replicas --seed {SHARING}"""
TEXTBOOK_DETECTOR = {
    "--pfa": "P(sensed busy | idle). Default 0.",
    "--pmd": "P(sensed idle | busy). Default 0.",
    "--snr-db": "Derive --pmd from --pfa, or the reverse, for an energy detector.",
}
"""The help of commands that have no samples, and so take a detector as its error rates."""


def scenario_flags(names: str, own_help: Mapping[str, str] = {}) -> Callable[[_Command], _Command]:
    """Give a command the flags in `names`. Those that the user gives reach it as `flags`."""
    added = [_parameter(name, own_help.get(name)) for name in names.split()]
    keys = {each.name for each in added}

    def decorate(command: _Command) -> _Command:
        @wraps(command)
        def with_flags(context: typer.Context, **values: Any) -> None:
            # In the order in which they were typed, which is that of a sweep's columns.
            given = {key: values.pop(key) for key in context.params if key in keys}
            command({key: value for key, value in given.items() if value is not None}, **values)

        # Typer reads a command's flags from its signature. The positional argument comes first.
        _, *own = signature(command).parameters.values()
        context = Parameter("context", Parameter.KEYWORD_ONLY, annotation=typer.Context)
        parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (own[0], *added, *own[1:], context)]
        vars(with_flags)["__signature__"] = signature(command).replace(parameters=parameters)
        with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
        return with_flags

    return decorate


def _parameter(name: str, own_help: str | None) -> Parameter:
    metavar, help = _FLAGS[name]
    key = "initial_belief" if name == "--belief" else name.removeprefix("--").replace("-", "_")
    annotation: Any = Annotated[
        (str if metavar else bool) | None, flag(name, metavar, own_help or help)
    ]
    return Parameter(key, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def scenario_from(source: str | None, flags: Flags) -> "Scenario":
    """Load a scenario file or preset, if one is named, and put the flags on top of it."""
    from sdr_app.scenario import load_scenario

    overrides = dict(flags)
    for section, keys in _SECTIONS.items():
        overrides[section] = {key: overrides.pop(key) for key in keys if key in flags} or None
    return load_scenario(source, **overrides)
