"""What calibration may find wrong. `where` names the `channels` in words."""

from sensing.findings import Finding

_MAY_BE_A_SIGNAL = "So what is counted as idle may be a signal that is always on."
_USE_A_REFERENCE = "Measure the receiver's own noise, and give that as `noise_reference`."
_UNKNOWN = "The state of {where} is unknown: no floor is proven."
_WANDERING = "The floor of {where_wandering} moves more than most noise does."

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
    "The signals on {where} may be the receiver's own mirror image, in which case it is idle more "
    "often than it reads: channel {channels[0]} is faintly busy when channel {image_of} is strong.",
    "Use fewer channels or a lower `sample_rate_hz`, so that no mirror falls on another.",
    "channels",
)
GHOST = Finding(
    "ghost",
    "Some signals on {where} may be ghosts of a strong user, and the true idle share higher than "
    "it reads: channel {channels[0]} is faintly busy just when channel {ghost_of} is strong. "
    "Either that transmitter spills over, or it overloads the receiver.",
    "To tell which, measure again with an attenuator or a lower gain: ghosts that fall by more "
    "than the strong user does are the receiver's own.",
    "gain_db",
)
COMMON_RISE = Finding(
    "common_rise",
    "The level on {where} rises and falls at the same moments. That may be one wide signal, or the "
    "receiver's gain changing, as under AGC. In that case these channels are idle more often than "
    "they read.",
    "Measure again with manual gain.",
    "gain_db",
)
FAINT_SIGNALS = Finding(
    "faint_signals",
    "Many blocks on {where} lie just above the noise, so the result is a range. They may hold "
    "signals that fade or the ends of short bursts, or be noise that is not steady.",
    "Raise `samples`, to tell weaker signals from the noise.",
    "samples",
)
BLANKED_PULSES = Finding(
    "blanked_pulses",
    "Short pulses on {where} were taken for the receiver's own impulses, and blanked. The other "
    "channels could not confirm that, so they may be a radar's. The result is a range.",
    "Record several channels in one capture: a receiver's impulses reach them all at once.",
    "channels",
)
TWO_READINGS = Finding(
    "two_readings",
    "The powers on {where} can be read in two ways. On channel {channels[0]} a level over the "
    "lowest is taken for {taken_for}, with the threshold at {threshold_dbfs:.1f} dB. If it is "
    "{may_be}, the threshold belongs at {other_threshold_dbfs:.1f} dB.",
    "Settle it with `weakest_snr_db`, or with `threshold_dbfs`.",
    "weakest_snr_db",
)
ONE_LEVEL = Finding(
    "one_level",
    "Calibration saw, on {where}, one power level only. That is noise if it was idle throughout, "
    "but not if it was always busy or the SNR is too low to separate.",
)
MISPLACED_THRESHOLD = Finding(
    "misplaced_threshold",
    "The fixed threshold lies {side}.",
    "Check `threshold_dbfs`.",
    "threshold_dbfs",
)


def _distrust(code: str, cause: str, remedy: str, setting: str | None = None) -> Finding:
    problem = "Calibration is not trustworthy on {where}: {cause}."
    return Finding(code, problem, remedy, setting).phrased(cause=cause)


DISTRUST = {
    "zeros": _distrust(
        "zero_samples",
        "the samples are all zeros, or not numbers",
        "Check the source and its format.",
    ),
    "clipping": _distrust(
        "clipping", "the converter is clipping, which hides the noise", "Lower the gain.", "gain_db"
    ),
    "always_busy": _distrust(
        "always_busy",
        "always busy during calibration, so the threshold is not from its own noise",
        "Raise calibration_slots if it is ever idle. A weak, steady level may also be the "
        "receiver's own spur, which a noise reference would show.",
        "calibration_slots",
    ),
    "low_snr": _distrust(
        "low_snr",
        "the SNR is too low to separate signal from noise",
        "Raise `samples`.",
        "samples",
    ),
    "unsteady": _distrust(
        "unsteady_floor",
        "the power has no steady floor, as under AGC or constant traffic",
        "Use manual gain.",
    ),
    "few": _distrust(
        "few_idle_blocks",
        "too few idle blocks to set a threshold well",
        "Raise calibration_slots, or on a recording lower `samples`.",
        "calibration_slots",
    ),
}
"""By the `Doubt` that a channel has."""
