"""Measure a radio, and suggest the settings that suit it."""

import math
import time
from contextlib import closing
from dataclasses import dataclass, field, replace

import numpy as np

from sdr_app.errors import ScenarioError
from sdr_app.mac.rig import Rig
from sdr_app.mac.timing.clock import shortest_slot_s
from sdr_app.radios.registry import open_rig
from sdr_app.scenario import Scenario
from sensing import PlutoRadio, PlutoSettings, RadioError, RecordingRadio, mean_power
from sensing.calibration import OVERLOAD_SHARE
from sensing.radios.pluto import probe
from sensing.radios.pluto.connection import explain
from sensing.radios.pluto.link import KERNEL_BLOCKS, STOCK_KERNEL_BLOCKS, Link

_CAPTURES, _LONGEST_S = 1000, 15.0
_MARGIN = 1.5
_LOWEST_NOISE_DBFS = -55.0  # A few codes. Under it the converter's rounding is the noise.


@dataclass(frozen=True)
class Measurement:
    radio: str
    retune_median_ms: float
    retune_p99_ms: float
    hop_median_ms: float
    """A whole step: retune and capture."""
    hop_p99_ms: float
    noise_dbfs: list[float | None]
    """For each channel, the level that a tenth of its captures stay under."""
    clipped_share: float
    """Of captures."""
    shortest_slot_ms: float
    stale_blocks: int | None = None
    """With our queue of one block. Anything but 0 means that hopping is unsafe on this radio."""
    stock_stale_blocks: int | None = None
    settling_us: float | None = None
    problems: list[str] = field(default_factory=list)
    suggested: dict[str, object] = field(default_factory=dict)


def measure(scenario: Scenario) -> Measurement:
    with open_rig(scenario) as rig:
        if isinstance(rig.radio, RecordingRadio):
            raise ScenarioError("A recording has no timing to measure. Give a live radio.")
        measurement = _time_hops(rig)
    if isinstance(rig.radio, PlutoRadio):
        return _probe_pluto(measurement, rig.radio.settings)
    return measurement


def _time_hops(rig: Rig) -> Measurement:
    channels, radio = len(rig.frequencies_hz), rig.radio
    retunes_s, hops_s, clipped = [], [], 0
    powers: list[list[float]] = [[] for _ in range(channels)]
    deadline_s = time.monotonic() + _LONGEST_S
    for step in range(max(_CAPTURES, channels)):
        time.sleep(0.002)  # As between slots: a machine that has just woken is slower.
        start_s = time.perf_counter()
        samples = radio.capture(rig.frequencies_hz[step % channels])
        hops_s.append(time.perf_counter() - start_s)
        retunes_s.append(radio.retune_s)
        powers[step % channels].append(mean_power(samples))
        clipped += radio.clipped_share > OVERLOAD_SHARE
        if time.monotonic() > deadline_s:
            break
    floors = [float(np.quantile(each or [0], 0.1)) for each in powers]
    retune_ms, hop_ms = (1000 * np.quantile(each, [0.5, 0.99]) for each in (retunes_s, hops_s))
    slot_ms = _slot_ms(hop_ms[1] / 1000)
    return Measurement(
        radio=rig.description,
        retune_median_ms=retune_ms[0],
        retune_p99_ms=retune_ms[1],
        hop_median_ms=hop_ms[0],
        hop_p99_ms=hop_ms[1],
        noise_dbfs=[10 * math.log10(floor) if floor > 0 else None for floor in floors],
        clipped_share=clipped / len(hops_s),
        shortest_slot_ms=slot_ms,
        suggested={"slot_ms": slot_ms},
    )


def _probe_pluto(measured: Measurement, settings: PlutoSettings) -> Measurement:
    try:
        # The probes read longer blocks than a run does, so they get longer to do it.
        with closing(Link(replace(settings, timeout_s=settings.timeout_s + 1))) as link:
            stock = probe.stale_blocks(link, STOCK_KERNEL_BLOCKS)
            stale = probe.stale_blocks(link, KERNEL_BLOCKS)
            settling_s = probe.settling_s(link)
    except OSError as error:
        raise RadioError(f"The Pluto failed while being measured: {explain(error)}") from None

    problems = []
    if stale is None:
        problems.append("A gain step does not show, so staleness is unknown. Unplug the antenna.")
    elif stale:
        problems.append(
            f"{stale} stale block(s) come even with a queue of one, so hopping is unsafe."
        )

    gain_db = settings.gain_db
    quietest_dbfs = min(-90 if floor is None else floor for floor in measured.noise_dbfs)
    if measured.clipped_share > 0.01:
        gain_db = max(0, gain_db - 10)
        problems.append("The converter clips. Lower the gain, as suggested, and measure again.")
    elif quietest_dbfs < _LOWEST_NOISE_DBFS:
        gain_db = min(62, gain_db + math.ceil(_LOWEST_NOISE_DBFS + 5 - quietest_dbfs))
        problems.append(
            "The noise is lost in the converter's rounding. Raise the gain, as suggested."
        )

    # The link's own delay hides some settling and may be shorter next time, so never suggest less.
    settle_s = max(settings.settle_s, _MARGIN * settling_s)
    slot_ms = _slot_ms(measured.hop_p99_ms / 1000 + settle_s - settings.settle_s)
    pluto = {"gain_db": gain_db, "settle_us": round(1e6 * settle_s)}
    return replace(
        measured,
        shortest_slot_ms=slot_ms,
        stale_blocks=stale,
        stock_stale_blocks=stock,
        settling_us=1e6 * settling_s,
        problems=problems,
        suggested={"slot_ms": slot_ms, "pluto": pluto},
    )


def _slot_ms(p99_s: float) -> float:
    """Rounded up to half a millisecond."""
    return math.ceil(2000 * shortest_slot_s(_MARGIN * p99_s)) / 2
