"""A run's tables of channels and of sensors, and its list of bursts."""

from sdr_app.analysis.summary import Summary
from sdr_app.reports.run_text import Table, counted, figure, without_empty_columns
from sdr_app.runlog.header import MOST_BURSTS

_BURSTS_SHOWN = 8
_FLOOR_EVIDENCE = {
    "two_levels": "idle and busy levels",
    "gaps": "gaps between packets",
    "neighbours": "other channels",
    "reference": "the noise reference",
    "model": "the model, or ground truth",
    "unknown": "nothing",
    None: "",
}


def bursts(summary: Summary) -> list[str]:
    """Describe the bursts in a recording: a heading, and a line for each of the strongest."""
    if summary.bursts is None:
        return []
    slot_s = (summary.scenario.slot_ms or 0) / 1000
    strongest = sorted(summary.bursts, key=lambda burst: -burst.peak_over_noise_db)[:_BURSTS_SHOWN]
    some = (
        f". These are the strongest {len(strongest)}"
        if len(strongest) < len(summary.bursts)
        else ""
    )
    count = counted(len(summary.bursts), "burst")
    count += " or more" if len(summary.bursts) >= MOST_BURSTS else ""
    lines = [f"A scan of every channel finds {count}{some}"]
    for burst in sorted(strongest, key=lambda burst: burst.first_slot):
        channels = ", ".join(map(str, burst.channels[:16])) + ", ..." * (len(burst.channels) > 16)
        lines.append(
            f"at {burst.first_slot * slot_s:.4f} s for {1000 * burst.slots * slot_s:.1f} ms, "
            f"{burst.peak_over_noise_db:.0f} dB over the noise, "
            f"on channel{'s' * (len(burst.channels) > 1)} {channels}"
        )
    return lines


def channel_table(summary: Summary) -> Table:
    """Tabulate each channel's calibration and use."""
    visited = {channel.channel: channel for channel in summary.channels}
    table = [
        [
            "channel",
            "MHz",
            "noise, dBFS",
            "threshold, dBFS",
            "SNR, dB",
            "slots",
            "sensed idle",
            "noise floor confirmed by",
        ]
    ]
    for index, fit in enumerate(summary.calibration.channels if summary.calibration else ()):
        use = visited.get(index)
        table.append(
            [
                str(index),
                "".join(f"{hz / 1e6:.7g}" for hz in summary.frequencies_hz[index : index + 1]),
                f"{fit.noise_dbfs:.2f}",
                f"{fit.threshold_dbfs:.2f}",
                figure(fit.snr_db, ".1f"),
                f"{use.slots if use else 0:,}",
                f"{use.sensed_idle / use.slots:.3f}" if use else "",
                _FLOOR_EVIDENCE[fit.floor],
            ]
        )
    return without_empty_columns(table)


def sensor_table(summary: Summary) -> Table:
    """Make a table of each sensor's error rates, with a last row for the decision after fusion."""
    table = [["sensor", "radio", "said busy", "false alarms", "missed detections", "no decision"]]
    radios = [record.radio for record in summary.sensor_records]
    for own, radio in zip(summary.sensors or (), radios, strict=False):
        rates = (
            figure(each, ".4f") for each in (own.busy_share, own.detector.pfa, own.detector.pmd)
        )
        name = radio if len(set(radios)) > 1 else ""
        table.append([str(own.sensor), name, *rates, f"{own.missing:,}"])
    decided = sum(channel.slots for channel in summary.channels)
    idle = sum(channel.sensed_idle for channel in summary.channels)
    fused = (1 - idle / decided if decided else None, summary.detector.pfa, summary.detector.pmd)
    table.append(["fused", "", *(figure(each, ".4f") for each in fused), f"{summary.lost_slots:,}"])
    return without_empty_columns(table)
