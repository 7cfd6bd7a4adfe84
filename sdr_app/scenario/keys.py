"""Every top-level setting. The sections' own are in sections.py."""

import re
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, WithJsonSchema

from emulator.wire import MAX_SAMPLES, MAX_SENSORS
from policy.jammers import JammerKind
from policy.model import MoveOn
from policy.policies import NAMES, policy_named
from sdr_app.jobs import Job
from sdr_app.own_code.classes import is_own, name_of
from sdr_app.scenario import fields as f
from sdr_app.scenario import scopes, sections
from sdr_app.scenario.capability import Capability
from sdr_app.scenario.declaration import Declared, Group, setting
from sdr_app.scenario.quantities import DECIBELS, LISTED, MILLISECONDS, WHOLE, WORD
from sdr_app.scenario.radio_name import OWN_SCHEME
from sdr_app.scenario.scopes import (
    MAKING_BLOCKS,
    MAKING_SAMPLES,
    MAKING_TRAFFIC,
    NO_SAMPLES,
    ON_A_RADIO,
    READING_TABLES,
    SENSING,
    SERVING,
)
from sensing.fusion import FusionRule
from sensing.statistics import STATISTICS

_SENDING = SENSING | NO_SAMPLES | Job.TABLE_SURVEY
ENERGY = "energy"
_DETECTORS = (ENERGY, *STATISTICS)
_FUSIONS = ("or", "and", "majority", "sum")
_COOPERATING = Job.RUN | NO_SAMPLES | Job.ROC
_ONE_OR_A_LIST = WithJsonSchema({"type": "array", "items": {"type": "string"}})


def _policy_name(given: object) -> object:
    if isinstance(given, type):
        return name_of(given)
    if not isinstance(given, str):
        raise ValueError("give a policy's name, or its class")
    if is_own(given):
        return given.strip()
    name = re.sub(r"[_ ]", "-", given.strip().lower())
    policy_named(name)  # Refuses an unknown one.
    return name


def _detector_names(given: object) -> object:
    """Take one detector, or for `roc` several. Each is a name, a class or an object."""
    listed = given.split(",") if isinstance(given, str) else given
    names = map(_detector_name, listed if listed and isinstance(listed, list | tuple) else [given])
    return ",".join(dict.fromkeys(names))


def _detector_name(given: object) -> str:
    if hasattr(given, "statistic"):
        return name_of(given)
    if isinstance(given, str) and is_own(given):
        return given.strip()
    if isinstance(given, str) and given.strip().lower() in _DETECTORS:
        return given.strip().lower()
    raise ValueError(
        f"give {', '.join(_DETECTORS)}, or the module:Class of one with a method statistic(samples)"
    )


def _fusion_rule(given: object) -> object:
    text = str(given).strip().lower()
    if not (text in _FUSIONS or text.isdecimal()):
        raise ValueError(f"give {', '.join(_FUSIONS)}, or how many sensors must say busy")
    return int(text) if text.isdecimal() else text


class Keys(Declared):
    """The declarations behind `Scenario`, in the order in which it writes them."""

    radio: f.Text = setting(
        "Where the samples come from: emulator (the default), tcp://HOST:PORT for an emulator "
        "that is running, pluto:URI, rtl_tcp:HOST:PORT, soapy:driver=NAME, or a recording.",
        Job.RUN | Job.DOCTOR | Job.RECEIVE,
        example="capture_868M_1M.cf32",
        default=OWN_SCHEME,
        noted_by=NO_SAMPLES,
        needs=scopes.NO_OTHER_AIR,
        flag="--radio RADIO",
        group=Group.RADIO,
        built_in=(OWN_SCHEME,),
        names="file",
    )
    format: str | None = setting(
        "A raw recording's sample type: cu8, cs8, cs16, cf32 or cf64.",
        SENSING | Job.DOCTOR,
        example="cs16",
        needs=scopes.A_RECORDING,
        flag="--format TYPE",
        group=Group.RECORDING,
    )
    variable: f.Text | None = setting(
        "Which array holds the samples or the levels, in a .npz or .mat file with several.",
        SENSING,
        example="iq",
        needs=scopes.A_RECORDING,
        flag="--variable NAME",
        group=Group.RECORDING,
    )
    captures_in: Annotated[Literal["rows", "columns"], WORD] | None = setting(
        "Whether a matrix has one capture in each of its rows or columns.",
        SENSING,
        example="columns",
        needs=scopes.A_RECORDING,
        flag="--captures-in WAY",
        group=Group.RECORDING,
    )
    truth: str | None = setting(
        "Where to learn which slots really were idle: the tcp:// address of the emulator that "
        "plays the primary users, or `annotations` for those of a SigMF recording.",
        SENSING,
        example="annotations",
        needs=scopes.radio_can(Capability.TRUTH, "This radio does not use --truth."),
        flag="--truth SOURCE",
        group=Group.RADIO,
        names="address",
    )
    record: bool = setting(
        "Also save the samples that were sensed, as a SigMF recording.",
        Job.RUN,
        example="true",
        default=False,
        flag="--record",
        group=Group.RADIO,
    )
    gain_db: Annotated[float, Field(ge=-100, le=200), DECIBELS] | None = setting(
        "The receive gain. Default 40 on a Pluto, and 30 on other radios.",
        ON_A_RADIO,
        example="20",
        needs=scopes.A_GAIN,
        flag="--gain-db DB",
        group=Group.RADIO,
        axis="Receive gain (dB)",
    )

    channels: Annotated[int, Field(ge=1, le=f.MAX_CHANNELS), WHOLE] | None = setting(
        "How many channels there are. Default 8, or a list's length.",
        READING_TABLES | ON_A_RADIO,
        example="2",
        flag="--channels N",
        group=Group.TRAFFIC,
        axis="Number of channels",
        in_replay="fixed",
    )
    frequency_hz: f.Frequency | None = setting(
        "The centre frequency of channel 0, by default 2405M, or of a recording. A bare 2.4 or 915 "
        "is refused.",
        ON_A_RADIO | SERVING,
        example="915M",
        flag="--frequency HZ",
        group=Group.RADIO,
    )
    spacing_hz: f.Rate | None = setting(
        "The distance between channel centres. Default 5 MHz.",
        ON_A_RADIO | READING_TABLES,
        example="2M",
        flag="--spacing HZ",
        group=Group.RADIO,
        needs=scopes.A_PLAN_OR_A_BAND,
    )
    frequencies_hz: f.PerChannel[f.Frequency] | None = setting(
        "A list of channel centres, in place of frequency_hz and spacing_hz. With fewer channels, "
        "the first are used.",
        ON_A_RADIO | READING_TABLES,
        example="2412M,2414M,2423M,2428M",
        needs=scopes.A_PLAN,
    )
    band_hz: f.Band | None = setting(
        "A range such as 863M..870M, to be divided into channels by --spacing or --channels. Of a "
        "file, only that range is used.",
        READING_TABLES | ON_A_RADIO,
        example="2405M..2425M",
        flag="--band LOW..HIGH",
        group=Group.RADIO,
        displaces=("channels", "frequencies_hz", "picks", "picked_from"),
    )
    picks: f.PerChannel[f.ChannelNumber] | None = setting(
        "Which of a table's or a recording's channels to use, from 0. `survey` writes it.",
        READING_TABLES,
        example="4,2,1,0",
        needs=scopes.A_FILE_OF_CHANNELS,
    )
    picked_from: Annotated[int, Field(ge=1, le=f.MAX_CHANNELS), WHOLE] | None = setting(
        "How many channels the file is divided into, before the picks are taken.",
        READING_TABLES,
        example="2",
        only_with=("picks",),
        needs=scopes.A_FILE_OF_CHANNELS,
    )
    sample_rate_hz: f.Rate | None = setting(
        "Samples a second, by default 4M. On a live radio it is also a channel's width, and so at "
        "most the spacing.",
        ON_A_RADIO | SERVING | NO_SAMPLES | Job.TABLE_SURVEY,
        example="2M",
        flag="--sample-rate HZ",
        group=Group.RADIO,
        in_replay="fixed",
    )

    p01: f.PerChannel[f.Probability] | None = setting(
        "The probability that a busy channel is idle in the next slot: one value, or one for "
        "each channel. Emulated and simulated channels have 0.2 by default.",
        MAKING_TRAFFIC | Job.RECEIVE,
        example="0.9",
        flag="--p01 P[,P...]",
        group=Group.TRAFFIC,
        axis="Probability of becoming idle, p01",
        to_sweep=scopes.OUR_TRAFFIC,
        one_each="channel",
        in_replay="default",
    )
    p11: f.PerChannel[f.Probability] | None = setting(
        "The probability that an idle channel is still idle in the next slot: one value, or "
        "one for each channel. Emulated and simulated channels have 0.8 by default.",
        MAKING_TRAFFIC | Job.RECEIVE,
        example="0.1",
        flag="--p11 P[,P...]",
        group=Group.TRAFFIC,
        axis="Probability of staying idle, p11",
        to_sweep=scopes.OUR_TRAFFIC,
        one_each="channel",
        in_replay="default",
    )
    mean_idle_ms: f.PerChannel[f.MeanTime] | None = setting(
        "Primary users that switch at any instant, in place of p01 and p11: their mean idle time. "
        "One value, or one for each channel.",
        MAKING_TRAFFIC | Job.RECEIVE,
        example="5",
        flag="--mean-idle-ms MS[,MS...]",
        group=Group.TRAFFIC,
        axis="Mean idle time (ms)",
        to_sweep=scopes.OUR_TRAFFIC,
        displaces=("pattern",),
        one_each="channel",
        in_replay="default",
    )
    mean_busy_ms: f.PerChannel[f.MeanTime] | None = setting(
        "Their mean busy time. Both times are exponential.",
        MAKING_TRAFFIC | Job.RECEIVE,
        example="1",
        flag="--mean-busy-ms MS[,MS...]",
        group=Group.TRAFFIC,
        axis="Mean busy time (ms)",
        to_sweep=scopes.OUR_TRAFFIC,
        displaces=("pattern",),
        one_each="channel",
        in_replay="default",
    )
    period_ms: f.PerChannel[f.MeanTime] | None = setting(
        "Primary users that send a burst at regular times, as beacons and radars do: the time "
        "from one burst to the next. One value, or one for each channel.",
        MAKING_TRAFFIC | Job.RECEIVE,
        example="23",
        flag="--period-ms MS[,MS...]",
        group=Group.TRAFFIC,
        axis="Period of the bursts (ms)",
        to_sweep=scopes.OUR_TRAFFIC,
        displaces=("pattern",),
        one_each="channel",
        in_replay="default",
    )
    busy_ms: f.PerChannel[f.MeanTime] | None = setting(
        "The length of each burst. Each channel starts at a random moment of its period.",
        MAKING_TRAFFIC | Job.RECEIVE,
        example="2",
        flag="--busy-ms MS[,MS...]",
        group=Group.TRAFFIC,
        axis="Length of a burst (ms)",
        to_sweep=scopes.OUR_TRAFFIC,
        displaces=("pattern",),
        one_each="channel",
        in_replay="default",
    )
    fitted_to: f.Text | None = setting(
        "The data that the model was fitted to. `survey` and `run` write it.",
        Job.RUN,
        example="live air",
    )
    model_doubt: f.Text | None = setting(
        "What was uncertain in that data. `survey` writes it, and each command repeats it.",
        SENSING | NO_SAMPLES,
        example="Channel 3 may hold a carrier.",
    )
    rates: f.PerChannel[f.Worth] | None = setting(
        "Each channel's data rate, in any unit, if they differ. Default 1.",
        SENSING | NO_SAMPLES | Job.TABLE_SURVEY,
        example="1,1,1,8",
        flag="--rates R,R...",
        group=Group.TRAFFIC,
        one_each="channel",
        in_replay="default",
    )
    traffic: f.Text | None = setting(
        "Replay a table or spectrum log of a real band, in place of p01 and p11.",
        MAKING_TRAFFIC,
        example="levels.csv",
        needs=scopes.radio_can(
            Capability.TRAFFIC, "--traffic is not used by this radio. Give it to `emulate`."
        ),
        flag="--traffic FILE",
        group=Group.TRAFFIC,
        displaces=("pattern",),
        names="file",
    )
    threshold_db: Annotated[float, Field(ge=-300, le=300), DECIBELS] | None = setting(
        "Levels up to this are idle. Default: found from each channel's levels.",
        READING_TABLES,
        example="-55",
        only_with=("traffic",),
        flag="--threshold-db DB",
        group=Group.TABLE,
    )
    traffic_ones: Annotated[Literal["idle", "busy"], WORD] | None = setting(
        "What a 1 means in a table of 0s and 1s: idle or busy.",
        READING_TABLES,
        example="busy",
        only_with=("traffic",),
        flag="--traffic-ones STATE",
        group=Group.TABLE,
    )
    columns: Annotated[tuple[f.Label, ...], Field(min_length=1), LISTED] | None = setting(
        "Which columns are channels, by name or else by number from 1, like 2..5. In a long table: "
        "the channel's column, and then the reading's.",
        READING_TABLES,
        example="2..5",
        only_with=("traffic",),
        flag="--columns C,C...",
        group=Group.TABLE,
    )
    layout: Annotated[Literal["wide", "long", "rows"], WORD] | None = setting(
        "What a row is: wide (one slot), long (one measurement) or rows (one channel).",
        READING_TABLES,
        example="rows",
        only_with=("traffic",),
        flag="--layout LAYOUT",
        group=Group.TABLE,
    )
    units: Annotated[Literal["db", "minus-db", "linear"], WORD] | None = setting(
        "What the levels are in: db, minus-db (dB with the minus sign left off) or linear.",
        READING_TABLES,
        example="linear",
        only_with=("traffic",),
        flag="--units UNITS",
        group=Group.TABLE,
    )
    no_reading: f.NumberOrNone | None = setting(
        "The number that marks a missing level, such as -128; or none.",
        READING_TABLES,
        example="-60",
        only_with=("traffic",),
        flag="--no-reading VALUE",
        group=Group.TABLE,
    )
    row_ms: f.RowTime | None = setting(
        "The time of one row, so that the table plays in its own time. `auto` takes it from a "
        "time column, and is the default with --slot-ms. Otherwise a row is a slot.",
        READING_TABLES,
        example="2",
        neutral="auto",
        only_with=("traffic",),
        flag="--row-ms MS",
        group=Group.TABLE,
    )
    pattern: sections.PatternSection | None = setting(
        "Primary users who leave one group of channels idle at a time, in place of p01 and p11.",
        SENSING | SERVING | Job.SIMULATE,
        example={},
        refused_by=Job.THEORY,
        needs=scopes.radio_can(
            Capability.TRAFFIC, "pattern is not used by this radio. Give it to `emulate`."
        ),
    )

    slots: f.Slots | None = setting(
        "How many time slots to go through. Default 10,000; 2,000 in real time or with "
        "--transmit; all of a recording.",
        SENSING | Job.SIMULATE | Job.TABLE_SURVEY,
        example="250",
        flag="--slots N",
        group=Group.LENGTH,
        axis="Length of the run (slots)",
    )
    replicas: Annotated[int, Field(ge=1, le=2**22), WHOLE] | None = setting(
        "How many independent simulations to average. Default 32. In a sweep of runs, how many "
        "seeds to run at each point. Default 1.",
        Job.SIMULATE,
        example="5",
        flag="--replicas N",
        group=Group.LENGTH,
    )
    slot_ms: Annotated[float, Field(ge=1e-5, le=3.6e6), MILLISECONDS] | None = setting(
        "The length of a slot, which must hold its samples. Default 10 ms; a recording's slots are "
        "back to back.",
        READING_TABLES | Job.RECEIVE,
        example="20",
        flag="--slot-ms MS",
        group=Group.SLOT,
        axis="Slot length (ms)",
        in_replay="fixed",
    )
    send_ms: f.PartOfSlot | None = setting(
        "How long we send for, after sensing. A slot earns only if its channel stays idle that "
        "long. Default: the rest of the slot, up to its guard. Given this, a radio that hops "
        "listens through that time.",
        _SENDING,
        example="2",
        flag="--send-ms MS",
        group=Group.SLOT,
        axis="Time spent sending (ms)",
        displaces=("overhead_ms",),
    )
    gap_ms: f.PartOfSlot | None = setting(
        "The time from the end of sensing to the start of sending. Default 0.",
        _SENDING,
        example="3",
        neutral=0,
        flag="--gap-ms MS",
        group=Group.SLOT,
        axis="Gap before sending (ms)",
    )
    guard_ms: f.PartOfSlot | None = setting(
        "The time at each edge of a slot that carries no data, unless the time of sending is "
        "given. Default: a tenth of the slot, and at most 2 ms.",
        _SENDING,
        example="0",
        flag="--guard-ms MS",
        group=Group.SLOT,
        axis="Guard at each edge (ms)",
    )
    overhead_ms: Annotated[f.PartOfSlot, Field(gt=0)] | None = setting(
        "The part of a slot that carries no data, sensing included. `doctor` measures it. We send "
        "for the rest, and `survey` and `theory` find the best length of slot.",
        _SENDING,
        example="4",
        flag="--overhead-ms MS",
        group=Group.SLOT,
        axis="Overhead (ms)",
        displaces=("send_ms",),
    )
    max_interference: Annotated[f.Probability, Field(gt=0)] | None = setting(
        "The largest share of any one primary user's airtime that may be hit. A planned slot holds "
        "it. A run that clearly exceeds it fails --check, and a sweep's best point must hold it.",
        SENSING | NO_SAMPLES | Job.TABLE_SURVEY,
        example="0.001",
        needs=scopes.A_PLANNED_SLOT,
        flag="--max-interference SHARE",
        group=Group.SLOT,
    )
    seed: Annotated[int, Field(ge=0, lt=2**64), WHOLE] | None = setting(
        "The same seed gives the same traffic, noise and random choices. Default: drawn at random. "
        "An emulator that is already running uses its own.",
        MAKING_SAMPLES | Job.PLAYOUT | Job.SIMULATE,
        example="7",
        flag="--seed N",
        group=Group.LENGTH,
        help_in={MAKING_BLOCKS: "The same seed gives the same blocks. Default: drawn at random."},
        in_replay="default",
    )

    policy: Annotated[str, BeforeValidator(_policy_name)] = setting(
        f"How the next channel is chosen: {', '.join(NAMES)}, or your module:Class. "
        "Default round-robin.",
        Job.RUN | Job.SIMULATE | Job.RECEIVE,
        example="random",
        default="round-robin",
        noted_by=Job.THEORY,
        flag="--policy NAME",
        group=Group.POLICY,
        built_in=NAMES,
        axis="Policy",
        may_name_code=True,
        in_replay="default",
    )
    policy_args: f.Arguments | None = setting(
        "Keyword arguments for a policy class of your own.",
        Job.RUN | Job.SIMULATE | Job.RECEIVE,
        example="strikes=3",
        flag="--policy-args NAME=VALUE,...",
        group=Group.POLICY,
    )
    correlation: Annotated[Literal["positive", "negative", "auto"], WORD] | None = setting(
        "Round robin's rule: positive (stay while idle), negative (stay while busy), or auto "
        "to learn which. Default: by the model, or with none auto.",
        Job.RUN | NO_SAMPLES | Job.RECEIVE,
        example="negative",
        flag="--correlation SIGN",
        group=Group.POLICY,
        axis="Round robin's rule",
        in_replay="default",
    )
    move_on: Annotated[MoveOn, WORD] | None = setting(
        "What the policy observes: the decision (sensing, the default), or whether the slot "
        "earned (success).",
        _SENDING,
        example="success",
        neutral="sensing",
        flag="--move-on EVENT",
        group=Group.POLICY,
        axis="The policy observes",
        in_replay="default",
    )
    sensed_channels: Annotated[int, Field(ge=1, le=f.MAX_CHANNELS), WHOLE] = setting(
        "How many channels to sense in each slot. Default 1.",
        SENSING | NO_SAMPLES | Job.TABLE_SURVEY,
        example="2",
        default=1,
        flag="--sensed-channels K",
        group=Group.POLICY,
        axis="Channels sensed per slot",
        in_replay="fixed",
    )
    initial_belief: f.PerChannel[f.Probability] | None = setting(
        "Each channel's probability of being idle at the start. The likeliest is tried first.",
        SENSING | NO_SAMPLES | Job.TABLE_SURVEY | Job.RECEIVE,
        example="0.1,0.2,0.9,0.3",
        flag="--belief P,P...",
        group=Group.POLICY,
        help_in={
            Job.THEORY: "For --horizon: each channel's probability of being idle at the start."
        },
        one_each="channel",
        in_replay="default",
    )

    users: Annotated[int, Field(ge=1, le=f.MAX_USERS), WHOLE] | None = setting(
        "How many secondary users share the band. Default 1.",
        Job.RUN | Job.SIMULATE,
        example="3",
        noted_by=Job.TABLE_SURVEY | Job.SURVEY,
        refused_by=Job.THEORY,
        neutral=1,
        flag="--users M",
        group=Group.SHARING,
        axis="Number of secondary users",
    )
    join_slots: f.PerUser[f.SlotNumber] | None = setting(
        "The slot in which each user joins. Default 0.",
        Job.RUN | Job.SIMULATE,
        example="0,100",
        noted_by=Job.TABLE_SURVEY | Job.SURVEY,
        refused_by=Job.THEORY,
        flag="--join-slots S,S...",
        group=Group.SHARING,
        one_each="user",
    )
    leave_slots: f.PerUser[f.SlotOrNever] | None = setting(
        "The slot in which each user leaves, or `never` (the default).",
        Job.RUN | Job.SIMULATE,
        example="100,never",
        noted_by=Job.TABLE_SURVEY | Job.SURVEY,
        refused_by=Job.THEORY,
        flag="--leave-slots S,S...",
        group=Group.SHARING,
        one_each="user",
    )
    jammer: Annotated[Literal[JammerKind, "none"], WORD] | None = setting(
        "Add an emulated jammer: follower, sweep, round-robin or none.",
        Job.RUN | Job.SIMULATE | Job.EMULATE,
        example="sweep",
        noted_by=Job.TABLE_SURVEY | Job.SURVEY,
        refused_by=Job.THEORY,
        neutral="none",
        flag="--jammer KIND",
        group=Group.SHARING,
        axis="Jammer",
    )

    detector: Annotated[str, BeforeValidator(_detector_names), _ONE_OR_A_LIST] = setting(
        f"What tells busy from idle: {', '.join(_DETECTORS)}, or your module:Class. "
        "Default energy.",
        SENSING | Job.ROC,
        example="eigenvalue",
        default=ENERGY,
        noted_by=NO_SAMPLES | Job.TABLE_SURVEY,
        flag="--detector NAME",
        group=Group.DETECTOR,
        help_in={
            Job.ROC: f"What to measure: {', '.join(_DETECTORS)}, your module:Class, or several "
            "with commas. Default energy."
        },
        built_in=_DETECTORS,
        axis="Detector",
        may_name_code=True,
    )
    detector_args: f.Arguments | None = setting(
        "Keyword arguments for the detector's class.",
        SENSING | Job.ROC,
        example="window=3",
        noted_by=NO_SAMPLES | Job.TABLE_SURVEY,
        needs=scopes.A_STATISTIC,
        in_replay="fixed",
        flag="--detector-args NAME=VALUE,...",
        group=Group.DETECTOR,
    )
    detector_threshold: float | None = setting(
        "For any detector but energy: a statistic over this is busy.",
        SENSING,
        example="2.5",
        noted_by=NO_SAMPLES | Job.TABLE_SURVEY | Job.ROC,
        needs=scopes.A_STATISTIC,
        in_replay="fixed",
        flag="--detector-threshold X",
        group=Group.DETECTOR,
        axis="Detector's threshold",
        displaces=("pfa", "keep_margin"),
    )
    samples: Annotated[int, Field(ge=4, le=MAX_SAMPLES), WHOLE] | None = setting(
        "How many samples make one decision. Default 1,024; 256 on a recording, and fewer "
        "where those would not fit in a slot or in a table's row.",
        ON_A_RADIO | NO_SAMPLES | MAKING_BLOCKS | Job.TABLE_SURVEY,
        example="16",
        flag="--samples N",
        group=Group.DETECTOR,
        axis="Samples per decision",
        in_replay="fixed",
    )
    pfa: f.Probability | None = setting(
        "Set the threshold for this probability of false alarm (an idle slot called busy). "
        "Default: at most 0.01, with a safety margin.",
        SENSING | NO_SAMPLES,
        example="0.3",
        noted_by=Job.TABLE_SURVEY | Job.ROC,
        flag="--pfa P",
        group=Group.DETECTOR,
        help_in={
            NO_SAMPLES: "The probability of a false alarm: an idle slot is called busy. Default 0.",
            Job.SURVEY: "Set the threshold for this false-alarm rate. Default: at most 0.001.",
        },
        axis="Probability of false alarm",
        displaces=("keep_margin", "threshold_dbfs", "detector_threshold"),
        in_replay="fixed",
    )
    pmd: f.Probability | None = setting(
        "Set the threshold for this probability of missed detection (a busy slot called idle), "
        "at --weakest-snr-db.",
        SENSING | NO_SAMPLES,
        example="0.2",
        noted_by=Job.TABLE_SURVEY | Job.ROC,
        needs=scopes.A_MISS_RULE,
        flag="--pmd P",
        group=Group.DETECTOR,
        help_in={
            NO_SAMPLES: "The probability of a missed detection: a busy slot is called idle. "
            "Default 0.",
        },
        axis="Probability of missed detection",
        in_replay="fixed",
    )
    keep_margin: bool | None = setting(
        "Treat pfa as an upper limit, and raise the threshold by a safety margin. Default: true "
        "if no pfa is given.",
        SENSING,
        example="true",
        noted_by=NO_SAMPLES | Job.TABLE_SURVEY | Job.ROC,
        neutral=False,
        in_replay="fixed",
    )
    known_noise: bool | None = setting(
        "Calibrate only on the blocks that ground truth shows to be idle. The detector then knows "
        "its noise, as the textbook's does.",
        SENSING,
        example="true",
        neutral=False,
        flag="--known-noise",
        group=Group.DETECTOR,
    )
    weakest_snr_db: f.Level | None = setting(
        "The SNR of the weakest primary user. It tells a very weak one from a second mode of the "
        "noise, and --pmd holds for it.",
        SENSING,
        example="-12",
        noted_by=NO_SAMPLES | Job.TABLE_SURVEY | Job.ROC,
        flag="--weakest-snr-db DB",
        group=Group.DETECTOR,
        displaces=("threshold_dbfs",),
        in_replay="fixed",
    )
    threshold_dbfs: Annotated[float, Field(ge=-300, le=300), DECIBELS] | None = setting(
        "Use this power as the threshold, in dB below full scale.",
        SENSING,
        example="-40",
        noted_by=NO_SAMPLES | Job.TABLE_SURVEY | Job.ROC,
        flag="--threshold-dbfs DB",
        group=Group.DETECTOR,
        axis="Detection threshold (dBFS)",
        displaces=("pfa", "keep_margin", "weakest_snr_db"),
        in_replay="fixed",
    )
    noise_reference: f.Text | None = setting(
        "The receiver's own noise level, from `doctor --save-noise-reference`. It tells noise "
        "from a carrier that is always on.",
        SENSING,
        example="reference.json",
        noted_by=Job.TABLE_SURVEY,
        flag="--noise-reference FILE",
        group=Group.DETECTOR,
        names="file",
        in_replay="fixed",
    )
    saved_calibration: f.Text | None = setting(
        "The calibration that a survey of this radio saved. A run starts from it if a quick check "
        "finds the same noise floor, and otherwise calibrates anew.",
        Job.RUN,
        example="calibration.json",
        needs=scopes.HARDWARE,
        names="file",
    )
    calibration_slots: Annotated[int, Field(ge=50, le=100_000), WHOLE] | None = setting(
        "How many blocks of each channel to measure the noise on. Default: as many as needed, up "
        "to 8,192 / channels or 256, whichever is more; 2,000 on a recording.",
        SENSING,
        example="90",
        flag="--calibration-slots N",
        group=Group.DETECTOR,
        displaces=("end_calibration_early", "saved_calibration"),
        in_replay="fixed",
    )
    end_calibration_early: bool | None = setting(
        "Treat calibration_slots as an upper limit, and stop once the result is certain enough. "
        "Default: true if no calibration_slots is given.",
        SENSING,
        example="false",
    )

    snr_db: f.Level | None = setting(
        "The power of emulated primary users over the noise. Default 10.",
        MAKING_SAMPLES | NO_SAMPLES,
        example="-9",
        noted_by=Job.PLAYOUT,
        flag="--snr-db DB",
        group=Group.DETECTOR,
        help_in={
            NO_SAMPLES: "The primary users' SNR. With it, --pmd is worked out from --pfa, or the "
            "reverse.",
            Job.ROC: "The signal's power over the noise, or a list of such SNRs. Default: where "
            "one sensor detects about 3 steady signals in 4.",
            Job.DATASET: "The signals' powers over the noise: a list, or a range such as -20..10.",
        },
        axis="Primary users' SNR (dB)",
        to_sweep=scopes.OUR_TRAFFIC,
    )

    sensors: Annotated[int, Field(ge=1, le=MAX_SENSORS), WHOLE] | None = setting(
        "How many sensors measure the channel in each slot. Their decisions are fused into one, "
        "and --pfa and --pmd are the error rates of that fused decision. Default 1.",
        _COOPERATING,
        example="3",
        noted_by=Job.SURVEY | Job.TABLE_SURVEY,
        neutral=1,
        needs=scopes.AN_SNR,
        flag="--sensors N",
        group=Group.SENSORS,
        help_in={Job.ROC: "How many sensors are fused, or a list such as 1,3,5. Default 1."},
        axis="Number of sensors",
    )
    fusion: Annotated[FusionRule, BeforeValidator(_fusion_rule)] | None = setting(
        "When the fused decision is busy: if any sensor says so (or, the default), if all do "
        "(and), if most do (majority), or if a given number do. `sum` adds their powers instead.",
        _COOPERATING,
        example="and",
        neutral="or",
        needs=scopes.SENSORS,
        flag="--fusion RULE",
        group=Group.SENSORS,
        axis="Fusion rule",
    )
    sensor_loss_db: f.PerSensor[Annotated[f.Level, Field(ge=0)]] | None = setting(
        "How much weaker the emulated primary users are at each sensor. With 25,0,0 they are "
        "hidden from the first of three sensors. Sensors past the end of the list have no loss.",
        _COOPERATING | Job.SURVEY | Job.EMULATE,
        example="12",
        needs=scopes.EMULATED_LOSS,
        flag="--sensor-loss-db DB,DB...",
        group=Group.SENSORS,
        one_each="sensor",
    )
    sensor_radios: f.Radios | None = setting(
        "One more receiver that senses along with --radio, and never transmits. Name it as for "
        "--radio, or give a YAML file with its own radio, gain and noise reference. Repeat the "
        "flag for each receiver.",
        Job.RUN,
        example=["pluto:ip:127.0.0.1:1"],
        flag="--sensor RADIO",
        is_repeated=True,
        group=Group.SENSORS,
        names="file",
    )

    # These sections only hold settings. Having one means nothing in itself.
    emulator: sections.EmulatorSection | None = None
    pluto: sections.PlutoSection | None = None
    virtual_pluto: sections.VirtualPlutoSection | None = None
    free_running: sections.FreeRunningSection | None = None
    virtual_rtl: sections.VirtualRtlSection | None = None
    link: sections.LinkSection | None = None
    sweep: sections.SweepSection | None = None
