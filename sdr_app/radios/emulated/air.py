"""Between a scenario and the emulator's own description of the air."""

import secrets
from dataclasses import asdict, fields, replace
from typing import Any

from emulator import AirConfig, Impairments, PlutoHardware, pack_trace
from sdr_app.errors import ScenarioError
from sdr_app.scenario import EmulatorSection, Scenario, VirtualPlutoSection
from sdr_app.scenario.channel_plan import DEFAULT_MODEL, with_plan
from sdr_app.scenario.model import required
from sdr_app.scenario.tables import Trace
from sdr_app.scenario.traffic import with_fitted_model


def air_for(scenario: Scenario, trace: Trace | None = None) -> AirConfig:
    """The air that a scenario describes. A seed is drawn if it has none."""
    if trace:
        as_it_is = scenario.replace(channels=trace.idle.shape[1], p01=None, p11=None)
        scenario = with_fitted_model(as_it_is, trace)
    scenario, centres_hz = with_plan(scenario.with_defaults(**DEFAULT_MODEL))
    settings = scenario.emulator or EmulatorSection()
    return AirConfig(
        frequencies_hz=centres_hz,
        p01=scenario.per_channel(required(scenario.p01)),
        p11=scenario.per_channel(required(scenario.p11)),
        seed=secrets.randbits(32) if scenario.seed is None else scenario.seed,
        bandwidth_hz=required(scenario.sample_rate_hz),
        snr_db=AirConfig.snr_db if scenario.snr_db is None else scenario.snr_db,
        noise_dbfs=settings.noise_dbfs,
        waveform=settings.waveform,
        impairments=Impairments(**{f.name: getattr(settings, f.name) for f in fields(Impairments)}),
        clock=settings.clock,
        slot_s=scenario.slot_ms / 1000 if scenario.slot_ms else AirConfig.slot_s,
        path_loss_db=settings.path_loss_db,
        delay_s=settings.delay_us / 1e6,
        trace_slots=len(trace.idle) if trace else 0,
        trace=pack_trace(trace.idle) if trace else None,
    )


def hardware_for(scenario: Scenario, boards: int) -> list[PlutoHardware]:
    section = scenario.virtual_pluto or VirtualPlutoSection()
    errors_ppm = (
        section.crystal_ppm * boards if len(section.crystal_ppm) == 1 else section.crystal_ppm
    )
    if len(errors_ppm) < boards:
        raise ScenarioError(f"crystal_ppm has too few values for {boards} Plutos. Give one each.")
    board = PlutoHardware(
        latency_s=section.latency_us / 1e6,
        retune_s=section.retune_us / 1e6,
        settle_s=section.settle_us / 1e6,
        two_receivers=section.two_receivers,
        wide_range=section.wide_range,
        loopback=section.loopback,
    )
    return [replace(board, crystal_ppm=ppm) for ppm in errors_ppm[:boards]]


def settings_of(air: AirConfig) -> dict[str, Any]:
    """The scenario's settings that only the emulator decides."""
    return {
        "seed": air.seed,
        "snr_db": air.snr_db,
        "sample_rate_hz": air.bandwidth_hz,
        "slot_ms": round(1000 * air.slot_s, 9),
        "emulator": EmulatorSection(
            clock=air.clock,
            waveform=air.waveform,
            noise_dbfs=air.noise_dbfs,
            path_loss_db=air.path_loss_db,
            delay_us=round(1e6 * air.delay_s, 6),
            **asdict(air.impairments),
        ),
    }
