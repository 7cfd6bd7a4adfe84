"""The warnings that calibration can give. In each template, `where` names the channels."""

from sensing.findings import Finding

_MAY_BE_A_SIGNAL = (
    "A signal that is always on could therefore be mistaken for noise, and counted as idle time."
)
_USE_A_REFERENCE = (
    "Measure the receiver's own noise with the antenna port terminated, and give that "
    "measurement as `noise_reference`."
)
_UNKNOWN = (
    "The state of {where} is unknown: calibration could not confirm that the lowest power level "
    "is noise."
)
_WANDERING = "The noise floor of {where_wandering} varies more than receiver noise usually does."

UNPROVEN_FLOOR = Finding(
    "unproven_floor", f"{_UNKNOWN} {_MAY_BE_A_SIGNAL}", _USE_A_REFERENCE, "noise_reference"
)
WANDERING_FLOOR = Finding(
    "wandering_floor", f"{_WANDERING} {_MAY_BE_A_SIGNAL}", _USE_A_REFERENCE, "noise_reference"
)
UNPROVEN_AND_WANDERING = Finding(
    "unproven_floor",
    f"{_UNKNOWN} {_WANDERING} {_MAY_BE_A_SIGNAL}",
    _USE_A_REFERENCE,
    "noise_reference",
)
MIRROR_IMAGE = Finding(
    "mirror_image",
    "The signals on {where} may be I/Q images, which the receiver itself creates: channel "
    "{channels[0]} shows a weak signal when channel {image_of} has a strong one. If they are "
    "images, the true idle share is higher than the measured one.",
    "Use fewer channels or a lower `sample_rate_hz`, so that no channel's image falls on another "
    "channel.",
    "channels",
)
GHOST = Finding(
    "ghost",
    "Some signals on {where} may be leakage from a strong signal on another channel (ghost "
    "signals): channel {channels[0]} shows a weak signal just when channel {ghost_of} has a "
    "strong one. If so, the true idle share is higher than the measured one. Either the strong "
    "transmitter spills outside its channel, or it overloads the receiver.",
    "To find out which, measure again with an attenuator or a lower gain. If the weak signals "
    "fall by more dB than the strong one, the receiver was overloaded.",
    "gain_db",
)
COMMON_RISE = Finding(
    "common_rise",
    "The power on {where} rises and falls at the same moments. The cause may be one wideband "
    "signal, or changes in the receiver's gain, as with AGC. If the gain changes, these channels "
    "are idle more often than was measured.",
    "Measure again with manual gain.",
    "gain_db",
)
FAINT_SIGNALS = Finding(
    "faint_signals",
    "Many blocks on {where} have a power just above the noise, so it is unclear whether they "
    "are idle. The result is therefore given as a range. These "
    "blocks may contain fading signals or the ends of short bursts, or they may be unsteady "
    "noise.",
    "Raise `samples`, so that weaker signals can be distinguished from the noise.",
    "samples",
)
BLANKED_PULSES = Finding(
    "blanked_pulses",
    "Short pulses on {where} were treated as impulse noise in the receiver, and were blanked "
    "(left out of the measured power). Impulse noise should appear on the other channels too, "
    "and that could not be confirmed. So the pulses "
    "may be real signals, such as radar. The result is therefore given as a range.",
    "Record several channels in one capture. Impulse noise appears on all of them at once, and a "
    "radar does not.",
    "channels",
)
TWO_READINGS = Finding(
    "two_readings",
    "The power levels on {where} can be interpreted in two ways: a second level, above the "
    "lowest one, may be noise or a weak primary user. On channel {channels[0]} it is treated "
    "as {taken_for}, which puts the threshold at "
    "{threshold_dbfs:.1f} dB. If the second level is really {may_be}, the threshold should be "
    "{other_threshold_dbfs:.1f} dB.",
    "Give the SNR of the weakest signal that must be detected as `weakest_snr_db`, or set the "
    "threshold yourself with `threshold_dbfs`.",
    "weakest_snr_db",
)
ONE_LEVEL = Finding(
    "one_level",
    "Calibration found only one power level on {where}. That level is noise if the channel was "
    "idle the whole time. It includes a signal if the channel was always busy, or if the SNR is "
    "too low to separate signal from noise.",
)
MISPLACED_THRESHOLD = Finding(
    "misplaced_threshold",
    "The fixed threshold lies {side}, so it cannot separate idle blocks from busy ones.",
    "Set `threshold_dbfs` between the noise floor and the signals, or remove it so that "
    "calibration sets the threshold.",
    "threshold_dbfs",
)


def _distrust(code: str, cause: str, remedy: str, setting: str | None = None) -> Finding:
    problem = "Calibration is unreliable on {where}: {cause}."
    return Finding(code, problem, remedy, setting).phrased(cause=cause)


DISTRUST = {
    "zeros": _distrust(
        "zero_samples",
        "the samples are all zeros, or not numbers",
        "Check the radio or file, and its sample format.",
    ),
    "clipping": _distrust(
        "clipping",
        "the receiver's ADC is clipping, so the noise floor cannot be measured",
        "Lower the gain.",
        "gain_db",
    ),
    "always_busy": _distrust(
        "always_busy",
        "the channel was always busy during calibration, so its threshold could not be set from "
        "its own noise",
        "If the channel is sometimes idle, raise calibration_slots. A weak, steady signal may "
        "also be a spur made by the receiver itself. A noise reference, measured with the "
        "antenna port terminated, would show that.",
        "calibration_slots",
    ),
    "low_snr": _distrust(
        "low_snr",
        "the SNR is too low to separate signal from noise",
        "Raise `samples`. Longer blocks can detect weaker signals.",
        "samples",
    ),
    "unsteady": _distrust(
        "unsteady_floor",
        "the power has no steady noise floor, as happens with AGC or with constant traffic",
        "Use manual gain.",
    ),
    "few": _distrust(
        "few_idle_blocks",
        "there were too few idle blocks to set an accurate threshold",
        "Raise calibration_slots. For a recording, lower `samples` to get more blocks.",
        "calibration_slots",
    ),
}
"""The warning to show for each reason why a channel's calibration can be unreliable."""
