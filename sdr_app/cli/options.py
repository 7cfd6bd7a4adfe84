"""Flags that mean the same in every command.

Their values stay text here. The scenario parses them, exactly as it parses the same keys in YAML.
"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from sdr_app.scenario import Scenario


def flag(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help, show_default=False)


Text = str | None

_POLICIES = "round-robin, myopic, whittle, adaptive, random, fixed, ucb, thompson or module:Class."

Source = Annotated[
    Text,
    typer.Argument(metavar="[SCENARIO]", help="A YAML file, a run folder or a preset's name."),
]
Radio = Annotated[
    Text, flag("--radio", "RADIO", "emulator, tcp://HOST:PORT, pluto:URI or a recording's path.")
]
Truth = Annotated[
    Text,
    flag("--truth", "tcp://HOST:PORT", "Score a Pluto against the emulator that plays its air."),
]
GainDb = Annotated[Text, flag("--gain-db", "DB", "A Pluto's receive gain. Default 40.")]
TxGainDb = Annotated[Text, flag("--tx-gain-db", "DB", "A Pluto's, -89.75 to 0. No default.")]
Sync = Annotated[Text, flag("--sync", "SOURCE", "Where a Pluto's slots come from: clock or air.")]
Loopback = Annotated[
    bool | None, typer.Option("--loopback", help="This Pluto also plays the primary users.")
]
Transmit = Annotated[bool, typer.Option("--transmit", help="Send a packet in each idle slot.")]
Acks = Annotated[
    Text, flag("--acks", "tcp://HOST:PORT", "The receiver's. Default tcp://127.0.0.1:5556.")
]
Payload = Annotated[Text, flag("--payload", "FILE", "What the packets carry. Default: random.")]
Channels = Annotated[Text, flag("--channels", "N", "How many channels. Default 8.")]
P01 = Annotated[
    Text, flag("--p01", "P[,P...]", "P(idle next | busy): one value, or one a channel.")
]
P11 = Annotated[
    Text, flag("--p11", "P[,P...]", "P(idle next | idle): one value, or one a channel.")
]
Slots = Annotated[Text, flag("--slots", "N", "How many slots to run.")]
Seed = Annotated[Text, flag("--seed", "N", "The same seed gives the same air. Default: drawn.")]
Policy = Annotated[Text, flag("--policy", "NAME", _POLICIES)]
SensedChannels = Annotated[Text, flag("--sensed-channels", "K", "How many a slot. Default 1.")]
Rates = Annotated[Text, flag("--rates", "R,R...", "What an idle slot is worth on each channel.")]
Replicas = Annotated[Text, flag("--replicas", "N", "Independent runs. Default 32.")]
Traffic = Annotated[
    Text, flag("--traffic", "FILE", "A table or sweep log in place of the Markov model.")
]
TrafficOnes = Annotated[Text, flag("--traffic-ones", "STATE", "What its 1 means: idle or busy.")]
ThresholdDb = Annotated[Text, flag("--threshold-db", "DB", "A table's levels up to this are idle.")]
Record = Annotated[bool | None, typer.Option("--record", help="Save the sensed samples as SigMF.")]
DetectorPfa = Annotated[Text, flag("--pfa", "P", "P(sensed busy | idle). Default 0.")]
DetectorPmd = Annotated[Text, flag("--pmd", "P", "P(sensed idle | busy). Default 0.")]
DetectorSnrDb = Annotated[
    Text, flag("--snr-db", "DB", "Derive --pmd from --pfa, or the reverse, for an energy detector.")
]
Correlation = Annotated[
    Text, flag("--correlation", "SIGN", "Round robin's rule: positive, negative or auto.")
]
SnrDb = Annotated[
    Text, flag("--snr-db", "DB", "Emulated primary users over the noise. Default 10.")
]
Pfa = Annotated[Text, flag("--pfa", "P", "The false-alarm rate to calibrate for. Default 0.01.")]
Samples = Annotated[Text, flag("--samples", "N", "Samples for each decision.")]
CalibrationSlots = Annotated[
    Text, flag("--calibration-slots", "N", "Blocks from each channel, before the first slot.")
]
SlotMs = Annotated[Text, flag("--slot-ms", "MS", "The length of a slot.")]
SampleRate = Annotated[Text, flag("--sample-rate", "HZ", "Such as 4e6 or 1.6M.")]
Frequency = Annotated[
    Text,
    flag("--frequency", "HZ", "Channel 0, or a recording's centre: 2.412e9, 2412M, 2.412 GHz."),
]
Format = Annotated[Text, flag("--format", "TYPE", "A raw recording's: cu8, cs8, cs16 or cf32.")]
Clock = Annotated[Text, flag("--clock", "CLOCK", "The emulator's: lock-step or real-time.")]
Out = Annotated[Path | None, flag("--out", "DIR", "The new folder. Default: runs/DATE_TIME.")]
Check = Annotated[bool, typer.Option("--check", help="Exit with 3 unless the verdict is 'agrees'.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object in place of the text.")]

_IN_SECTIONS = {
    "emulator": ["clock"],
    "pluto": ["gain_db", "tx_gain_db", "sync", "loopback"],
    "link": ["acks", "payload"],
}


def scenario_from(context: typer.Context, *own: str) -> "Scenario":
    """The command's scenario with its flags on top, except those that are the command's `own`."""
    from sdr_app.scenario import load_scenario

    flags = {k: v for k, v in context.params.items() if k not in (*own, "as_json")}
    for section, keys in _IN_SECTIONS.items():
        given = {key: value for key in keys if (value := flags.pop(key, None)) is not None}
        flags[section] = given or None
    return load_scenario(**flags)
