"""What a setting is when the scenario leaves it out. A section's defaults stand in the section."""

CHANNELS = 8
MODEL = {"p01": 0.2, "p11": 0.8}
FIRST_CHANNEL_HZ = 2405e6
SPACING_HZ = 5e6
SAMPLE_RATE_HZ = 4e6
SLOT_MS = 10.0
SAMPLES = 1024
FEWEST_GOOD_SAMPLES = 64
"""For channels that are too narrow for the usual block."""
PFA = 0.01
SLOTS = 10_000
REAL_TIME_SLOTS = 2_000
SLOTS_FOR_DATA = 10**9
"""A run that carries data lasts until that has been delivered."""
REPLICAS = 32
ACK_ADDRESS = "tcp://127.0.0.1:5556"

SURVEY_PFA = 0.001
"""A run's 1% would show as 0.01 off every fitted p11."""
RECORDING_SAMPLES = 256
"""Recordings are short, and calibration needs many blocks of each."""
STREAM_CALIBRATION_SLOTS = 2000
"""For a recording, or a stream in GNU Radio."""


def calibration_slots(channels: int) -> int:
    """Share 8,192 blocks among the channels, which sets the false-alarm rate to within a tenth."""
    return max(256, 8192 // channels)


def slot_ms(sensing_s: float) -> float:
    """Lengthen the usual slot to hold a long capture. Over 10 s, the sample rate is a mistake."""
    return max(SLOT_MS, 1000 * sensing_s) if sensing_s <= 10 else SLOT_MS
