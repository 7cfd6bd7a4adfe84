"""The top-level settings of a scenario. The settings inside sections are in sections.py."""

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
        raise ValueError("give the name of a policy, or a policy class")
    if is_own(given):
        return given.strip()
    name = re.sub(r"[_ ]", "-", given.strip().lower())
    policy_named(name)  # Raises an error if no policy has this name.
    return name


def _detector_names(given: object) -> object:
    """Return the names of one or more detectors, joined by commas.

    Each detector may be given as a name, a class or an object. Only `roc` accepts several.
    """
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
        f"give {', '.join(_DETECTORS)}, or module:Class for your own detector, which needs a "
        "method statistic(samples)"
    )


def _fusion_rule(given: object) -> object:
    text = str(given).strip().lower()
    if not (text in _FUSIONS or text.isdecimal()):
        raise ValueError(
            f"give {', '.join(_FUSIONS)}, or the number of sensors that must report busy"
        )
    return int(text) if text.isdecimal() else text


class Keys(Declared):
    """The declarations of `Scenario`'s settings, in the order in which they are written to YAML."""

    radio: f.Text = setting(
        "Where the samples come from: emulator (the default), tcp://HOST:PORT for an emulator "
        "that is already running, pluto:URI, rtl_tcp:HOST:PORT, soapy:driver=NAME, or the path of "
        "a recording.",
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
        "The sample type of a raw IQ recording: cu8, cs8, cs16, cf32 or cf64.",
        SENSING | Job.DOCTOR,
        example="cs16",
        needs=scopes.A_RECORDING,
        flag="--format TYPE",
        group=Group.RECORDING,
    )
    variable: f.Text | None = setting(
        "The name of the array that contains the samples or the power levels, if a .npz or .mat "
        "file has several arrays.",
        SENSING,
        example="iq",
        needs=scopes.A_RECORDING,
        flag="--variable NAME",
        group=Group.RECORDING,
    )
    captures_in: Annotated[Literal["rows", "columns"], WORD] | None = setting(
        "How a matrix of IQ samples is arranged: rows (each row is one capture) or columns (each "
        "column is one capture).",
        SENSING,
        example="columns",
        needs=scopes.A_RECORDING,
        flag="--captures-in WAY",
        group=Group.RECORDING,
    )
    truth: str | None = setting(
        "The source of ground truth, which shows whether each channel really was idle in each "
        "slot. Give the tcp:// address of the emulator that generates the primary users, or "
        "`annotations` to use the annotations of a SigMF recording.",
        SENSING,
        example="annotations",
        needs=scopes.radio_can(
            Capability.TRUTH,
            "--truth is ignored, because this radio cannot use an external source of ground truth.",
        ),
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
        "The receive gain, in dB. Default 40 on a Pluto, and 30 on other radios.",
        ON_A_RADIO,
        example="20",
        needs=scopes.A_GAIN,
        flag="--gain-db DB",
        group=Group.RADIO,
        axis="Receive gain (dB)",
    )

    channels: Annotated[int, Field(ge=1, le=f.MAX_CHANNELS), WHOLE] | None = setting(
        "The number of channels. Default 8, or the length of a setting that lists one value for "
        "each channel.",
        READING_TABLES | ON_A_RADIO,
        example="2",
        flag="--channels N",
        group=Group.TRAFFIC,
        axis="Number of channels",
        in_replay="fixed",
    )
    frequency_hz: f.Frequency | None = setting(
        "The centre frequency of channel 0 (default 2405M), or the centre frequency of a "
        "recording. Write the unit, as in 2.4G or 915M: a plain 2.4 or 915 would mean Hz, and is "
        "refused.",
        ON_A_RADIO | SERVING,
        example="915M",
        flag="--frequency HZ",
        group=Group.RADIO,
    )
    spacing_hz: f.Rate | None = setting(
        "The distance between the centre frequencies of neighbouring channels. Default 5 MHz.",
        ON_A_RADIO | READING_TABLES,
        example="2M",
        flag="--spacing HZ",
        group=Group.RADIO,
        needs=scopes.A_PLAN_OR_A_BAND,
    )
    frequencies_hz: f.PerChannel[f.Frequency] | None = setting(
        "A list of the channels' centre frequencies, to use instead of frequency_hz and "
        "spacing_hz. If `channels` is smaller than the length of the list, only that many "
        "frequencies are used, from the start of the list.",
        ON_A_RADIO | READING_TABLES,
        example="2412M,2414M,2423M,2428M",
        needs=scopes.A_PLAN,
    )
    band_hz: f.Band | None = setting(
        "A frequency range, such as 863M..870M, which is divided into channels by --spacing or "
        "--channels. When a file is read, only this range of the file is used.",
        READING_TABLES | ON_A_RADIO,
        example="2405M..2425M",
        flag="--band LOW..HIGH",
        group=Group.RADIO,
        displaces=("channels", "frequencies_hz", "picks", "picked_from"),
    )
    picks: f.PerChannel[f.ChannelNumber] | None = setting(
        "Which channels of a table or a recording to use, numbered from 0. `survey` writes this "
        "key into the scenario that it saves.",
        READING_TABLES,
        example="4,2,1,0",
        needs=scopes.A_FILE_OF_CHANNELS,
    )
    picked_from: Annotated[int, Field(ge=1, le=f.MAX_CHANNELS), WHOLE] | None = setting(
        "The total number of channels into which the file is divided. `picks` then selects some "
        "of these channels.",
        READING_TABLES,
        example="2",
        only_with=("picks",),
        needs=scopes.A_FILE_OF_CHANNELS,
    )
    sample_rate_hz: f.Rate | None = setting(
        "The sample rate, in samples per second. Default 4M. On a live radio it is also the width "
        "of a channel, so it must not exceed the channel spacing.",
        ON_A_RADIO | SERVING | NO_SAMPLES | Job.TABLE_SURVEY,
        example="2M",
        flag="--sample-rate HZ",
        group=Group.RADIO,
        in_replay="fixed",
    )

    p01: f.PerChannel[f.Probability] | None = setting(
        "The probability that a busy channel is idle in the next slot. Give one value, or one for "
        "each channel. The default for emulated and simulated channels is 0.2.",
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
        "The probability that an idle channel is still idle in the next slot. Give one value, or "
        "one for each channel. The default for emulated and simulated channels is 0.8.",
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
        "The mean idle time of unslotted primary users, which can turn on and off at any instant. "
        "Use it with --mean-busy-ms, instead of p01 and p11. Give one value, or one for each "
        "channel.",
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
        "The mean busy time of unslotted primary users. Use it with --mean-idle-ms. Both the idle "
        "and the busy times are exponentially distributed.",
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
        "The time from the start of one burst to the start of the next, for primary users that "
        "transmit periodically, as beacons and radars do. Use it with --busy-ms. Give one value, "
        "or one for each channel.",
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
        "The length of each burst of a periodic primary user. Use it with --period-ms. Each "
        "channel starts at a random point in its period.",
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
        "Identifies the data that the channel model was fitted to. `survey` and `run` write this "
        "key into the scenarios that they save.",
        Job.RUN,
        example="live air",
    )
    model_doubt: f.Text | None = setting(
        "A warning about the data that the channel model was fitted to. `survey` writes this key, "
        "and the commands that use the model repeat the warning.",
        SENSING | NO_SAMPLES,
        example="Channel 3 may hold a carrier.",
    )
    rates: f.PerChannel[f.Worth] | None = setting(
        "The data rate of each channel, in any unit. Give it if some channels carry data faster "
        "than others. Default 1.",
        SENSING | NO_SAMPLES | Job.TABLE_SURVEY,
        example="1,1,1,8",
        flag="--rates R,R...",
        group=Group.TRAFFIC,
        one_each="channel",
        in_replay="default",
    )
    traffic: f.Text | None = setting(
        "A table or spectrum log of a real band. It is replayed as the primary users' traffic, "
        "instead of traffic generated from p01 and p11.",
        MAKING_TRAFFIC,
        example="levels.csv",
        needs=scopes.radio_can(
            Capability.TRAFFIC,
            "--traffic is ignored, because this radio does not generate its own traffic. Give "
            "--traffic to `sdr-app emulate` instead.",
        ),
        flag="--traffic FILE",
        group=Group.TRAFFIC,
        displaces=("pattern",),
        names="file",
    )
    threshold_db: Annotated[float, Field(ge=-300, le=300), DECIBELS] | None = setting(
        "The threshold for a table of power levels, in dB. A level at or below it counts as idle. "
        "Default: a threshold is estimated from each channel's levels.",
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
        "Which columns of the table are channels. Give their names, or their numbers counted from "
        "1, such as 2..5. With --layout long, give two columns: first the one that identifies the "
        "channel, then the one with the measurement.",
        READING_TABLES,
        example="2..5",
        only_with=("traffic",),
        flag="--columns C,C...",
        group=Group.TABLE,
    )
    layout: Annotated[Literal["wide", "long", "rows"], WORD] | None = setting(
        "What each row of the table contains: wide (one slot, with a column for each channel), "
        "long (one measurement of one channel) or rows (one channel, with a column for each slot).",
        READING_TABLES,
        example="rows",
        only_with=("traffic",),
        flag="--layout LAYOUT",
        group=Group.TABLE,
    )
    units: Annotated[Literal["db", "minus-db", "linear"], WORD] | None = setting(
        "The unit of the table's power levels: db, minus-db (dB written without the minus sign, "
        "so 90 means -90) or linear.",
        READING_TABLES,
        example="linear",
        only_with=("traffic",),
        flag="--units UNITS",
        group=Group.TABLE,
    )
    no_reading: f.NumberOrNone | None = setting(
        "The number that marks a missing measurement in the table, such as -128. Give `none` if "
        "every number is a real measurement.",
        READING_TABLES,
        example="-60",
        only_with=("traffic",),
        flag="--no-reading VALUE",
        group=Group.TABLE,
    )
    row_ms: f.RowTime | None = setting(
        "The time that one row of the table represents, so that the table is replayed at its "
        "real speed. `auto` reads this time from the table's time column, and is the default if "
        "you give --slot-ms. If you give neither flag, each row is replayed as one slot.",
        READING_TABLES,
        example="2",
        neutral="auto",
        only_with=("traffic",),
        flag="--row-ms MS",
        group=Group.TABLE,
    )
    pattern: sections.PatternSection | None = setting(
        "A traffic pattern in which exactly one group of channels is idle at a time. It replaces "
        "p01 and p11.",
        SENSING | SERVING | Job.SIMULATE,
        example={},
        refused_by=Job.THEORY,
        needs=scopes.radio_can(
            Capability.TRAFFIC,
            "The setting pattern is ignored, because this radio does not generate its own "
            "traffic. Give the scenario to `sdr-app emulate` instead.",
        ),
    )

    slots: f.Slots | None = setting(
        "The number of time slots. The default is 10,000, or 2,000 in real time or with "
        "--transmit. For a recording, the default is the whole recording.",
        SENSING | Job.SIMULATE | Job.TABLE_SURVEY,
        example="250",
        flag="--slots N",
        group=Group.LENGTH,
        axis="Length of the run (slots)",
    )
    replicas: Annotated[int, Field(ge=1, le=2**22), WHOLE] | None = setting(
        "The number of independent simulations to average (default 32). In a sweep that uses "
        "runs instead of simulations, it is the number of runs for each combination of settings, "
        "each with a different seed (default 1).",
        Job.SIMULATE,
        example="5",
        flag="--replicas N",
        group=Group.LENGTH,
    )
    slot_ms: Annotated[float, Field(ge=1e-5, le=3.6e6), MILLISECONDS] | None = setting(
        "The length of a slot. It must be long enough to capture the samples for one busy or "
        "idle decision. Default 10 ms. On a recording, the default slot lasts exactly as long as "
        "that capture, so that no samples are skipped.",
        READING_TABLES | Job.RECEIVE,
        example="20",
        flag="--slot-ms MS",
        group=Group.SLOT,
        axis="Slot length (ms)",
        in_replay="fixed",
    )
    send_ms: f.PartOfSlot | None = setting(
        "The transmit time: how long the secondary user transmits after sensing. A slot succeeds "
        "only if the channel stays idle for all of this time. Default: the rest of the slot, "
        "except for the guard times. If you give this setting to a radio that hops between "
        "channels but does not transmit, the radio keeps receiving during the transmit time. It "
        "can then detect a primary user that returns during the slot.",
        _SENDING,
        example="2",
        flag="--send-ms MS",
        group=Group.SLOT,
        axis="Transmit time (ms)",
        displaces=("overhead_ms",),
    )
    gap_ms: f.PartOfSlot | None = setting(
        "The time from the end of sensing to the start of transmission. Default 0.",
        _SENDING,
        example="3",
        neutral=0,
        flag="--gap-ms MS",
        group=Group.SLOT,
        axis="Gap before transmitting (ms)",
    )
    guard_ms: f.PartOfSlot | None = setting(
        "The guard time at the start and at the end of each slot, in which no data is "
        "transmitted. It is used only to calculate the transmit time, and not if you give "
        "--send-ms or --overhead-ms. A real radio's timing keeps the default guard. "
        "Default: a tenth of the slot, but at most 2 ms.",
        _SENDING,
        example="0",
        flag="--guard-ms MS",
        group=Group.SLOT,
        axis="Guard time at each end of a slot (ms)",
    )
    overhead_ms: Annotated[f.PartOfSlot, Field(gt=0)] | None = setting(
        "The time in each slot that carries no data, including the sensing time. The rest of the "
        "slot is the transmit time. `doctor` measures the overhead of a radio. If you give this "
        "setting, `survey` and `theory` also find the best slot length.",
        _SENDING,
        example="4",
        flag="--overhead-ms MS",
        group=Group.SLOT,
        axis="Overhead (ms)",
        displaces=("send_ms",),
    )
    max_interference: Annotated[f.Probability, Field(gt=0)] | None = setting(
        "The interference limit: the largest share of each primary user's busy time that the "
        "secondary user may transmit over. When sdr-app chooses the best slot length, or the "
        "best settings in a sweep, it keeps within this limit. A run that clearly exceeds the "
        "limit fails --check.",
        SENSING | NO_SAMPLES | Job.TABLE_SURVEY,
        example="0.001",
        needs=scopes.A_PLANNED_SLOT,
        flag="--max-interference SHARE",
        group=Group.SLOT,
    )
    seed: Annotated[int, Field(ge=0, lt=2**64), WHOLE] | None = setting(
        "The random seed. The same seed gives the same traffic, noise and random choices. An "
        "emulator that is already running uses its own seed. Default: a seed is drawn at random.",
        MAKING_SAMPLES | Job.PLAYOUT | Job.SIMULATE,
        example="7",
        flag="--seed N",
        group=Group.LENGTH,
        help_in={
            MAKING_BLOCKS: "The random seed. The same seed gives the same blocks of samples. "
            "Default: a seed is drawn at random."
        },
        in_replay="default",
    )

    policy: Annotated[str, BeforeValidator(_policy_name)] = setting(
        f"The policy that chooses the next channel to sense: {', '.join(NAMES)}, or module:Class "
        "for your own. Default round-robin.",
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
        "Keyword arguments that are passed to your own policy class.",
        Job.RUN | Job.SIMULATE | Job.RECEIVE,
        example="strikes=3",
        flag="--policy-args NAME=VALUE,...",
        group=Group.POLICY,
    )
    correlation: Annotated[Literal["positive", "negative", "auto"], WORD] | None = setting(
        "The rule that round robin follows: positive (stay on a channel while it is idle), "
        "negative (stay on a channel while it is busy), or auto (learn which rule is better). "
        "Default: the rule that suits the channel model, or auto if there is no model.",
        Job.RUN | NO_SAMPLES | Job.RECEIVE,
        example="negative",
        flag="--correlation SIGN",
        group=Group.POLICY,
        axis="Round robin's rule",
        in_replay="default",
    )
    move_on: Annotated[MoveOn, WORD] | None = setting(
        "What the policy is told after each slot: sensing (whether the detector decided idle or "
        "busy, the default) or success (whether the slot succeeded).",
        _SENDING,
        example="success",
        neutral="sensing",
        flag="--move-on EVENT",
        group=Group.POLICY,
        axis="Feedback to the policy",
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
        "The probability that each channel is idle in the first slot. Round robin begins with the "
        "likeliest channel, and policies that track beliefs start from these values.",
        SENSING | NO_SAMPLES | Job.TABLE_SURVEY | Job.RECEIVE,
        example="0.1,0.2,0.9,0.3",
        flag="--belief P,P...",
        group=Group.POLICY,
        help_in={
            Job.THEORY: (
                "The probability that each channel is idle in the first slot. It is used only "
                "with --horizon."
            )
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
        "The slot in which each secondary user joins the band. Give one value for each user. "
        "Default 0.",
        Job.RUN | Job.SIMULATE,
        example="0,100",
        noted_by=Job.TABLE_SURVEY | Job.SURVEY,
        refused_by=Job.THEORY,
        flag="--join-slots S,S...",
        group=Group.SHARING,
        one_each="user",
    )
    leave_slots: f.PerUser[f.SlotOrNever] | None = setting(
        "The slot in which each secondary user leaves the band, or `never` (the default). Give "
        "one value for each user.",
        Job.RUN | Job.SIMULATE,
        example="100,never",
        noted_by=Job.TABLE_SURVEY | Job.SURVEY,
        refused_by=Job.THEORY,
        flag="--leave-slots S,S...",
        group=Group.SHARING,
        one_each="user",
    )
    jammer: Annotated[Literal[JammerKind, "none"], WORD] | None = setting(
        "Add an emulated jammer: follower (jams the channels that secondary users transmitted on "
        "in the previous slot), sweep (jams each channel in turn), round-robin (senses one "
        "channel in each slot, and jams it if it is in use) or none.",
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
        f"The detector that decides whether a channel is busy or idle: {', '.join(_DETECTORS)}, "
        "or module:Class for your own. Default energy.",
        SENSING | Job.ROC,
        example="eigenvalue",
        default=ENERGY,
        noted_by=NO_SAMPLES | Job.TABLE_SURVEY,
        flag="--detector NAME",
        group=Group.DETECTOR,
        help_in={
            Job.ROC: f"The detector to measure: {', '.join(_DETECTORS)}, or module:Class for your "
            "own. To compare several detectors, separate them with commas. Default energy."
        },
        built_in=_DETECTORS,
        axis="Detector",
        may_name_code=True,
    )
    detector_args: f.Arguments | None = setting(
        "Keyword arguments that are passed to the detector's class.",
        SENSING | Job.ROC,
        example="window=3",
        noted_by=NO_SAMPLES | Job.TABLE_SURVEY,
        needs=scopes.A_STATISTIC,
        in_replay="fixed",
        flag="--detector-args NAME=VALUE,...",
        group=Group.DETECTOR,
    )
    detector_threshold: float | None = setting(
        "A fixed threshold for a detector other than the energy detector. A channel is called "
        "busy if the detector's test statistic is above this value.",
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
        "The number of samples for each busy or idle decision. Default 1,024, or 256 on a "
        "recording. The default is reduced if that many samples would not fit in a slot, or in "
        "the time of one row of a table.",
        ON_A_RADIO | NO_SAMPLES | MAKING_BLOCKS | Job.TABLE_SURVEY,
        example="16",
        flag="--samples N",
        group=Group.DETECTOR,
        axis="Samples per decision",
        in_replay="fixed",
    )
    pfa: f.Probability | None = setting(
        "Set the threshold for this probability of false alarm (an idle channel is called busy). "
        "Default: at most 0.01, with a safety margin added to the threshold.",
        SENSING | NO_SAMPLES,
        example="0.3",
        noted_by=Job.TABLE_SURVEY | Job.ROC,
        flag="--pfa P",
        group=Group.DETECTOR,
        help_in={
            NO_SAMPLES: "The probability of a false alarm (an idle channel is called busy). "
            "Default 0.",
            Job.SURVEY: "Set the threshold for this probability of false alarm (an idle channel "
            "is called busy). Default: at most 0.001.",
        },
        axis="Probability of false alarm",
        displaces=("keep_margin", "threshold_dbfs", "detector_threshold"),
        in_replay="fixed",
    )
    pmd: f.Probability | None = setting(
        "Set the threshold for this probability of missed detection (a busy channel is called "
        "idle). The probability applies to a signal with the SNR that --weakest-snr-db gives.",
        SENSING | NO_SAMPLES,
        example="0.2",
        noted_by=Job.TABLE_SURVEY | Job.ROC,
        needs=scopes.A_MISS_RULE,
        flag="--pmd P",
        group=Group.DETECTOR,
        help_in={
            NO_SAMPLES: "The probability of a missed detection (a busy channel is called idle). "
            "Default 0.",
        },
        axis="Probability of missed detection",
        in_replay="fixed",
    )
    keep_margin: bool | None = setting(
        "Treat the false-alarm rate pfa as an upper limit, and raise the threshold by a safety "
        "margin. Default: true if no pfa is given.",
        SENSING,
        example="true",
        noted_by=NO_SAMPLES | Job.TABLE_SURVEY | Job.ROC,
        neutral=False,
        in_replay="fixed",
    )
    known_noise: bool | None = setting(
        "Calibrate only on the blocks of samples that ground truth shows to be idle. The detector "
        "then knows the noise power, as textbook formulas assume.",
        SENSING,
        example="true",
        neutral=False,
        flag="--known-noise",
        group=Group.DETECTOR,
    )
    weakest_snr_db: f.Level | None = setting(
        "The SNR of the weakest primary user that must be detected. Calibration uses it to "
        "decide whether a small rise in power is a weak signal or a change in the noise. The "
        "missed-detection rate --pmd applies to a signal with this SNR.",
        SENSING,
        example="-12",
        noted_by=NO_SAMPLES | Job.TABLE_SURVEY | Job.ROC,
        flag="--weakest-snr-db DB",
        group=Group.DETECTOR,
        displaces=("threshold_dbfs",),
        in_replay="fixed",
    )
    threshold_dbfs: Annotated[float, Field(ge=-300, le=300), DECIBELS] | None = setting(
        "A fixed threshold for the energy detector, in dB relative to full scale (dBFS), such as "
        "-40.",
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
        "A file with the receiver's own noise floor, saved by `doctor --save-noise-reference`. "
        "Calibration uses it to distinguish noise from a carrier that is always on.",
        SENSING,
        example="reference.json",
        noted_by=Job.TABLE_SURVEY,
        flag="--noise-reference FILE",
        group=Group.DETECTOR,
        names="file",
        in_replay="fixed",
    )
    saved_calibration: f.Text | None = setting(
        "The calibration file that a survey saved for this radio. A run starts from this "
        "calibration if a quick check finds the same noise floor. Otherwise the run calibrates "
        "again.",
        Job.RUN,
        example="calibration.json",
        needs=scopes.HARDWARE,
        names="file",
    )
    calibration_slots: Annotated[int, Field(ge=50, le=100_000), WHOLE] | None = setting(
        "The number of blocks of samples that calibration takes from each channel to measure the "
        "noise. The default on a recording is 2,000. On other radios, calibration by default "
        "takes as many as it needs, up to 8,192 divided by the number of channels (or 256, if "
        "that is more).",
        SENSING,
        example="90",
        flag="--calibration-slots N",
        group=Group.DETECTOR,
        displaces=("end_calibration_early", "saved_calibration"),
        in_replay="fixed",
    )
    end_calibration_early: bool | None = setting(
        "Treat calibration_slots as an upper limit, and end calibration as soon as its result is "
        "accurate enough. Default: true if no calibration_slots is given.",
        SENSING,
        example="false",
    )

    snr_db: f.Level | None = setting(
        "The SNR of the emulated primary users, in dB. Default 10.",
        MAKING_SAMPLES | NO_SAMPLES,
        example="-9",
        noted_by=Job.PLAYOUT,
        flag="--snr-db DB",
        group=Group.DETECTOR,
        help_in={
            NO_SAMPLES: (
                "The SNR of the primary users, in dB. If you give it, you need only one of the "
                "error rates --pfa and --pmd, and the other is computed."
            ),
            Job.ROC: "The SNR of the signal in dB, or a list of SNRs. Default: the SNR at which "
            "one sensor detects a signal of constant power about 75% of the time.",
            Job.DATASET: "The SNRs of the signals, in dB: a list, or a range such as -20..10.",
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
        help_in={
            Job.ROC: (
                "The number of sensors whose results are combined into one decision. To compare "
                "several numbers, give a list such as 1,3,5. Default 1."
            )
        },
        axis="Number of sensors",
    )
    fusion: Annotated[FusionRule, BeforeValidator(_fusion_rule)] | None = setting(
        "How the sensors' results are combined. The channel is called busy if any sensor reports "
        "busy (`or`, the default), if all sensors do (`and`), if more than half do (`majority`), "
        "or if at least K do (a number K). `sum` adds the sensors' measured powers, and compares "
        "the total with one threshold.",
        _COOPERATING,
        example="and",
        neutral="or",
        needs=scopes.SENSORS,
        flag="--fusion RULE",
        group=Group.SENSORS,
        axis="Fusion rule",
    )
    sensor_loss_db: f.PerSensor[Annotated[f.Level, Field(ge=0)]] | None = setting(
        "The extra loss from the emulated primary users to each sensor, in dB. For example, "
        "25,0,0 hides the primary users from the first of three sensors. If the list is shorter "
        "than the number of sensors, the remaining sensors have no extra loss.",
        _COOPERATING | Job.SURVEY | Job.EMULATE,
        example="12",
        needs=scopes.EMULATED_LOSS,
        flag="--sensor-loss-db DB,DB...",
        group=Group.SENSORS,
        one_each="sensor",
    )
    sensor_radios: f.Radios | None = setting(
        "An additional receiver that senses together with --radio, and never transmits. Name it "
        "in the same way as --radio, or give a YAML file that sets its radio, gain and noise "
        "reference. Repeat the flag for each receiver.",
        Job.RUN,
        example=["pluto:ip:127.0.0.1:1"],
        flag="--sensor RADIO",
        is_repeated=True,
        group=Group.SENSORS,
        names="file",
    )

    # These sections only group settings. An empty section has no effect.
    emulator: sections.EmulatorSection | None = None
    pluto: sections.PlutoSection | None = None
    virtual_pluto: sections.VirtualPlutoSection | None = None
    free_running: sections.FreeRunningSection | None = None
    virtual_rtl: sections.VirtualRtlSection | None = None
    link: sections.LinkSection | None = None
    sweep: sections.SweepSection | None = None
