"""The defaults of the top-level settings. The defaults of a section are in sections.py."""

CHANNELS = 8
MODEL = {"p01": 0.2, "p11": 0.8}
FIRST_CHANNEL_HZ = 2405e6
SPACING_HZ = 5e6
SAMPLE_RATE_HZ = 4e6
SLOT_MS = 10.0
SAMPLES = 1024
FEWEST_GOOD_SAMPLES = 64
"""The fewest samples per decision to aim for when the default has to be reduced.

The default, `SAMPLES`, is reduced on narrow channels, where it would take too long to capture.
"""
PFA = 0.01
SLOTS = 10_000
REAL_TIME_SLOTS = 2_000
SLOTS_FOR_DATA = 10**9
"""The slot limit of a run that transfers data. Such a run ends when the data is delivered."""
REPLICAS = 32
ACK_ADDRESS = "tcp://127.0.0.1:5556"

SURVEY_PFA = 0.001
"""The default false-alarm rate of a survey.

It is lower than a run's default of 1%, because so many false alarms would make each fitted p11 too
low by about 0.01.
"""
RECORDING_SAMPLES = 256
"""The default number of samples for each busy or idle decision on a recording.

It is small because recordings are short, and calibration needs many blocks.
"""
STREAM_CALIBRATION_SLOTS = 2000
"""The most blocks of samples that calibration takes from a recording or a GNU Radio stream."""


def calibration_slots(channels: int) -> int:
    """Return the default limit on the blocks of samples that calibration takes from each channel.

    A total of 8,192 blocks is divided between the channels, but each channel gets at least 256.
    That total is enough to set the false-alarm rate to within 10% of its target.
    """
    return max(256, 8192 // channels)


def slot_ms(sensing_s: float) -> float:
    """Return the default slot length in ms, made longer if sensing would not fit in it.

    A sensing time above 10 s means that the sample rate is a mistake, so the slot is not
    lengthened.
    """
    return max(SLOT_MS, 1000 * sensing_s) if sensing_s <= 10 else SLOT_MS
