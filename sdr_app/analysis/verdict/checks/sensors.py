"""In a run with several sensors, check that each still works as it did in calibration."""

from sdr_app.analysis.sensor_findings import odd_sensor_findings
from sdr_app.analysis.verdict.check import check, without_truth
from sdr_app.analysis.verdict.evidence import Evidence, Result, failure


@check(
    place=55,
    rank=45,
    spoils_log=without_truth,
    applies=lambda run: run.plan.fusion.sensors > 1,
)
def sensors(run: Evidence) -> Result:
    """Fail if a sensor always reports busy, or has stopped detecting signals since calibration."""
    if not (calibration := run.header.fused_calibration):
        return Result("not_judged", "The run folder contains no calibration.")
    if not any(run.stats.sensors.count(0, decision) for decision in (True, False, None)):
        return Result("not_judged", "The log contains no decisions by the individual sensors.")
    odd = odd_sensor_findings(run.header, run.stats.sensors)
    unexpected = [
        found
        for sensor, found in odd.items()
        if not (found.code == "deaf_sensor" and calibration.expects_little_of(sensor))
    ]
    if unexpected:
        return failure(*unexpected)
    if odd:
        deaf = ", ".join(map(str, odd))
        return Result(
            "pass",
            f"Sensor {deaf} detects few signals. Calibration also found this, so the "
            "prediction takes it into account.",
        )
    return Result("pass", "Every sensor's decisions are consistent with the other sensors'.")
