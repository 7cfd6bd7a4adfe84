"""Warnings about one of several sensors: it gave no decisions, or it disagrees with the rest."""

from sdr_app.analysis.statistics.sensors import OddSensor, SensorStatistics
from sdr_app.runlog.header import Header
from sensing.findings import Finding
from sensing.floor_steps import MOST_STEPS_TOLD
from sensing.fusion.calibration import of_sensors

_COMPARED = (
    "it sensed {busy_share:.0%} of the slots as busy, while another sensor sensed "
    "{others_busy_share:.0%} of the same slots as busy."
)
DEAF_SENSOR = Finding(
    "deaf_sensor",
    f"Sensor {{sensor}} ({{radio}}) detects few or no signals{{since_which_slot}}: {_COMPARED}",
    "The primary users may be hidden from this sensor. If they should not be, check its antenna, "
    "its cable and its gain.",
)
DEAF_IN_CALIBRATION = Finding(
    "deaf_sensor",
    "In calibration, sensor {sensor} ({radio}) missed most of the signals that the other sensors "
    "detected.",
    DEAF_SENSOR.remedy,
)
BUSY_SENSOR = Finding(
    "always_busy_sensor",
    f"Sensor {{sensor}} ({{radio}}) is always busy{{since_which_slot}}: {_COMPARED}",
    "Either its noise floor has risen, or it receives a transmitter that the others do not. "
    "Inspect it with `sdr-app watch --radio`, or leave it out.",
)
MISSING_SENSOR = Finding(
    "missing_sensor",
    "Sensor {sensor} ({radio}) gave no decision in {slots:,} slots ({causes}). The other sensors "
    "decided without it, which protects the primary users less.",
)
_REMEDIES = {
    "late": ("Raise `slot_ms`, or lighten the computer's load.", "slot_ms"),
    "radio_error": ("Check that sensor's cable and its power supply.", None),
    "clipped": ("Lower that sensor's gain.", "gain_db"),
    "blank": ("That sensor's samples were all zeros. Check its radio for dropouts.", None),
}


def odd_sensor_findings(header: Header, counted: SensorStatistics) -> dict[int, Finding]:
    """Make a finding for each sensor that detected few signals or always reported busy.

    A sensor is reported only if another sensor behaved differently in the same slots. The result is
    keyed by the sensor's number.
    """
    odd = counted.odd_sensors().items()
    return {sensor: _of_an_odd_one(each, sensor, header) for sensor, each in odd}


def _of_an_odd_one(odd: OddSensor, sensor: int, header: Header) -> Finding:
    found = DEAF_SENSOR if odd.kind == "deaf" else BUSY_SENSOR
    return found.phrased(
        radio=header.sensor_records[sensor].radio,
        since_which_slot=f", from about slot {odd.first_slot:,}" * bool(odd.first_slot),
    ).of(sensor=sensor, busy_share=odd.busy_share, others_busy_share=odd.others_busy_share)


def sensor_warnings(header: Header, counted: SensorStatistics) -> list[Finding]:
    """List every warning that is about one of the sensors."""
    odd, fused = odd_sensor_findings(header, counted), header.fused_calibration
    found = list(odd.values())
    deaf = [sensor for sensor in (fused.deaf_sensors if fused else ()) if sensor not in odd]
    for sensor, record in enumerate(header.sensor_records):
        if sensor in deaf:
            found.append(DEAF_IN_CALIBRATION.of(sensor=sensor).phrased(radio=record.radio))
        if slots := counted.count(sensor, None):
            found.append(_missing(sensor, record.radio, slots, record.lost_slots))
        own = [step.finding() for step in record.floor_steps[:MOST_STEPS_TOLD]]
        if sensor and record.retunes and (unlocked := record.retunes.finding()):
            own.append(unlocked)
        found += [of_sensors(each, sensor) for each in own]
    return found


def _missing(sensor: int, radio: str, slots: int, lost: dict[str, int]) -> Finding:
    """Make the warning that a sensor gave no decision in some slots.

    `lost` counts those slots by cause. It is empty if the run was killed before it stored them.
    """
    reasons = sorted(lost, key=lost.__getitem__, reverse=True)
    found = MISSING_SENSOR.of(sensor=sensor, slots=slots).phrased(
        radio=radio, causes=", ".join(reasons).replace("_", " ") or "for an unknown reason"
    )
    return found.mended_by(*_REMEDIES[reasons[0]]) if set(reasons[:1]) & set(_REMEDIES) else found
