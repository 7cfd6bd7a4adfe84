"""Convert between a scenario and `AirConfig`, the emulator's description of a band."""

import math
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

from emulator import AirConfig, Impairments, PlutoHardware, RtlHardware, pack_noise
from emulator.pluto.usb import UsbTimes
from emulator.recorded_noise import MAX_NOISE_SAMPLES
from policy import SlotLayout
from sdr_app.errors import ScenarioError
from sdr_app.plan.air import Air
from sdr_app.plan.air.trace import TraceAir
from sdr_app.plan.sharing import NEEDS_SLOTS
from sdr_app.scenario import (
    EmulatorSection,
    Scenario,
    VirtualPlutoSection,
    VirtualRtlSection,
)
from sdr_app.scenario.air import check_model_is_whole, stated_air, trace_air
from sdr_app.scenario.channel_plan import check_frequencies
from sdr_app.scenario.settings import resolve
from sdr_app.scenario.spelling import with_flags
from sdr_app.tables import Trace
from sdr_app.text_files import storable
from sensing import Recording, RecordingError, Samples, open_recording
from sensing.files.reading import Reading


def air_for(scenario: Scenario, trace: Trace | None = None) -> AirConfig:
    """Make the emulator's configuration for a scenario.

    If the scenario has no seed, a random seed is chosen. If a `trace` is given, the emulator plays
    the trace instead of generating traffic from the scenario's model. A model is then fitted to the
    part of the trace that the run will play.
    """
    if trace:
        scenario = scenario.without_model().replace(channels=trace.idle.shape[1])
    check_model_is_whole(scenario := scenario.with_default_model())
    settings = resolve(scenario)
    slot = SlotLayout(settings.scenario.slot_ms or 0)
    air: Air = stated_air(settings.scenario, settings.channels)
    if trace:
        whole = trace_air(scenario, trace, settings.channels)
        air = replace(whole, expected=rows_met(whole, scenario, slot.slot_ms).fitted())
    if scenario.active_jammer and not air.keeps_to_slots:
        raise ScenarioError(NEEDS_SLOTS)
    check_frequencies(scenario, settings.sample_rate_hz)
    model, traffic = air.chains(slot), air.for_emulator()
    if "cycles_ms" in traffic:
        traffic["cycles_from"] = tuple(vars(air).items())
    section = scenario.emulator or EmulatorSection()
    noise = _recorded_noise(section)
    return AirConfig(
        frequencies_hz=settings.frequencies_hz,
        p01=tuple(channel.p01 for channel in model),
        p11=tuple(channel.p11 for channel in model),
        seed=settings.seed,
        bandwidth_hz=settings.sample_rate_hz,
        snr_db=AirConfig.snr_db if scenario.snr_db is None else scenario.snr_db,
        noise_dbfs=section.noise_dbfs,
        waveform=section.waveform,
        impairments=Impairments(**{f.name: getattr(section, f.name) for f in fields(Impairments)}),
        clock=section.clock,
        slot_s=settings.slot_s,
        path_loss_db=section.path_loss_db,
        delay_s=section.delay_us / 1e6,
        noise_samples=0 if noise is None else len(noise),
        noise=None if noise is None else pack_noise(noise),
        jammer=scenario.active_jammer,
        jammer_db=section.jammer_db,
        sensor_loss_db=scenario.sensor_loss_db or (),
        **traffic,
    )


def rows_met(air: TraceAir, scenario: Scenario, slot_ms: float) -> TraceAir:
    """Return the part of a trace that the run will play.

    The whole trace is returned for a real-time run, which may start anywhere in it, and for a run
    whose number of slots is not set.
    """
    is_real_time = scenario.emulator and scenario.emulator.clock == "real-time"
    return air if is_real_time or not scenario.slots else air.played_in(scenario.slots, slot_ms)


def _recorded_noise(section: EmulatorSection) -> Samples | None:
    """Read the recorded noise that the emulator will play, or return None if there is none.

    The file is `emulator.noise`, and `emulator.noise_range` selects the samples. With no range, the
    file is read from its start, up to `MAX_NOISE_SAMPLES` samples.
    """
    if not section.noise:
        if section.noise_range:
            raise ScenarioError(
                "emulator.noise_range needs a recording. Give emulator.noise, or --noise."
            )
        return None
    recording = _noise_recording(section.noise, section.noise_format)
    first, end = section.noise_range or (0, min(recording.length, MAX_NOISE_SAMPLES))
    if end > recording.length or end - first > MAX_NOISE_SAMPLES:
        raise ScenarioError(
            f"emulator.noise_range is {first:,} to {end:,}. Give a range of at most "
            f"{MAX_NOISE_SAMPLES:,} samples that lies within the {recording.length:,} samples of "
            f"{section.noise}."
        )
    return recording.read(first, end - first)


def _noise_recording(name: str, format: str | None) -> Recording:
    try:  # The samples are played at the emulator's rate, so the file need not specify a rate.
        return open_recording(Path(name).expanduser(), format, 1.0)
    except RecordingError as error:
        raise ScenarioError(_of_the_noise(str(error))) from None


def _of_the_noise(text: str) -> str:
    return with_flags(text.replace("`format`", "emulator.noise_format"))


def readings_of(scenario: Scenario, trace: Trace | None) -> tuple[Reading, ...]:
    """Describe how the scenario's trace and noise recording were interpreted."""
    readings, section = [*trace.readings] if trace else [], scenario.emulator or EmulatorSection()
    if section.noise and (noise := _noise_recording(section.noise, section.noise_format).reading):
        told = (fact for fact in noise.facts if fact.name not in ("sample rate", "centre"))
        facts = tuple(replace(fact, origin=_of_the_noise(fact.origin)) for fact in told)
        readings.append(Reading(storable(noise.file), f"noise, in {noise.kind}", facts))
    return tuple(readings)


def with_plutos_floor(air: AirConfig, scenario: Scenario) -> AirConfig:
    """Set the emulator's noise floor to that of a real Pluto, if the virtual Pluto imitates USB.

    This applies when `virtual_pluto.connection` is `usb`, and the noise floor is at its default.
    """
    board = scenario.virtual_pluto
    if not (board and board.connection == "usb" and air.noise_dbfs == AirConfig.noise_dbfs):
        return air
    return replace(air, noise_dbfs=board.usb_floor_dbfs + 10 * math.log10(air.bandwidth_hz / 1e6))


def hardware_for(scenario: Scenario, boards: int) -> list[PlutoHardware]:
    """Return the hardware settings of `boards` virtual Plutos, each with its own crystal error."""
    section = scenario.virtual_pluto or VirtualPlutoSection()
    errors_ppm = section.crystal_ppm * (boards if len(section.crystal_ppm) == 1 else 1)
    if len(errors_ppm) < boards:
        raise ScenarioError(
            f"crystal_ppm has too few values for {boards} Plutos. Give one value for each Pluto, "
            "or a single value for all."
        )
    usb = UsbTimes(
        round_trip_s=section.usb_round_trip_us / 1e6,
        retune_s=section.usb_retune_us / 1e6,
        slow_retune_s=section.usb_slow_retune_us / 1e6,
        bytes_per_s=1e6 * section.usb_megabytes_per_s,
    )
    board = PlutoHardware(
        latency_s=section.latency_us / 1e6,
        retune_s=section.retune_us / 1e6,
        settle_s=section.settle_us / 1e6,
        two_receivers=section.two_receivers,
        wide_range=section.wide_range,
        loopback=section.loopback,
        usb=usb if section.connection == "usb" else None,
        lo_leak_db=section.lo_leak_db,
    )
    return [replace(board, crystal_ppm=ppm) for ppm in errors_ppm[:boards]]


def rtl_hardware_for(scenario: Scenario) -> RtlHardware:
    """Return the hardware settings of a virtual RTL-SDR: its tuning time and its buffer sizes."""
    section = scenario.virtual_rtl or VirtualRtlSection()
    return RtlHardware(section.tune_ms / 1000, section.block_samples, section.queue_blocks)


def settings_of(air: AirConfig, stated: EmulatorSection | None) -> dict[str, Any]:
    """Return the scenario settings that a running emulator decides, such as the seed and the SNR.

    The emulator's configuration (`air`) does not name the file of its recorded noise. So the
    settings about that file are copied from `stated`, the scenario's `emulator` section.
    """
    keys = ("noise", "noise_range", "noise_format")
    noise = {key: getattr(stated, key) for key in keys} if stated and air.noise_samples else {}
    return {
        "seed": air.seed,
        "snr_db": air.snr_db,
        "sensor_loss_db": air.sensor_loss_db or None,
        "sample_rate_hz": air.bandwidth_hz,
        "slot_ms": round(1000 * air.slot_s, 9),
        "emulator": EmulatorSection(
            clock=air.clock,
            waveform=air.waveform,
            noise_dbfs=air.noise_dbfs,
            path_loss_db=air.path_loss_db,
            jammer_db=air.jammer_db,
            delay_us=round(1e6 * air.delay_s, 6),
            **asdict(air.impairments),
            **noise,
        ),
    }
