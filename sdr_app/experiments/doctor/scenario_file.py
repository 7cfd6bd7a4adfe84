"""Find a good gain and slot length for a radio, and save them as a scenario.

The scenario also contains the timings that make a virtual Pluto behave like the measured radio.
"""

import math
from pathlib import Path
from statistics import median
from typing import Any

import yaml

from emulator.medium import REFERENCE_GAIN_DB
from sdr_app.experiments.doctor.measure import measure
from sdr_app.radios.measurement import Measurement
from sdr_app.runlog.files import whole_file
from sdr_app.scenario import PlutoSection, Scenario, defaults
from sdr_app.scenario.catalogue import SETTINGS
from sdr_app.scenario.layout import states_send_time
from sdr_app.scenario.settings import resolve

_GAINS_TO_TRY = 3
_SURVEY_S = 60  # The total for all channels. A survey and a run then take about four minutes.
_HEADING = "# Saved by `sdr-app doctor`. Give this file to the other commands as their scenario.\n"


def measure_at_a_good_gain(scenario: Scenario) -> Measurement:
    """Measure the radio, and repeat at the suggested gain until the suggestion stops changing.

    The radio is measured at most three times.
    """
    measured = measure(scenario)
    for _ in range(_GAINS_TO_TRY - 1):
        if measured.suggested_gain_db in (None, measured.gain_db):
            break
        measured = measure(scenario.replace(gain_db=measured.suggested_gain_db))
    return measured


def save_scenario(scenario: Scenario, measured: Measurement, path: Path) -> None:
    """Write a new scenario file with the given settings, updated with the measured values."""
    settings = scenario.model_dump(mode="json", exclude_none=True, exclude_defaults=True)
    for key in (key for key, setting in SETTINGS.items() if setting.names == "file"):
        if (
            key in settings and Path(settings[key]).is_file()
        ):  # The new file may be in another folder.
            settings[key] = str(Path(settings[key]).absolute())
    if measured.gain_db is not None:
        settings["gain_db"] = measured.gain_db
    settings |= _slot(scenario, measured)
    if isinstance(suggested := measured.suggested.get("pluto"), dict):
        pluto = settings.get("pluto", {}) | {"settle_us": suggested["settle_us"]}
        settings["pluto"] = {key: value for key, value in pluto.items() if key != "gain_db"}
    if twin := _twin(scenario, measured):
        settings["virtual_pluto"] = settings.get("virtual_pluto", {}) | twin
    Scenario(**settings)  # Check that the saved settings will load.
    with whole_file(path, is_new=True) as file:
        file.write((_HEADING + yaml.safe_dump(settings, sort_keys=False)).encode())


def _slot(scenario: Scenario, measured: Measurement) -> dict[str, Any]:
    """Return the slot length to save in the scenario, and the overhead if a survey will need it.

    The given slot length is kept if the radio can sense within it. Otherwise a length is chosen
    that is enough for sensing, listening and transmitting.

    If the scenario gives no traffic model and no transmit time, the band is assumed to be real. The
    measured overhead and a number of slots are then also returned, for a survey of that band.
    """
    slot_ms = scenario.slot_ms or 0
    if slot_ms < measured.shortest_slot_ms:
        jobs_ms = (measured.shortest_listening_slot_ms, measured.shortest_sending_slot_ms)
        slot_ms = max(defaults.SLOT_MS, *filter(None, jobs_ms))
    if scenario.states_model or states_send_time(scenario) or not measured.overhead_ms:
        return {"slot_ms": slot_ms}
    slot_ms = max(slot_ms, math.ceil(2 * measured.overhead_ms))
    fetch_share = measured.delays.fetch_share if measured.delays else 0.0
    send_ms = (slot_ms - measured.overhead_ms) / (1 + fetch_share)
    return {
        "slot_ms": slot_ms,
        "overhead_ms": math.ceil(10 * (slot_ms - send_ms)) / 10,
        "slots": scenario.slots or math.ceil(1000 * _SURVEY_S / slot_ms),
    }


def _twin(scenario: Scenario, measured: Measurement) -> dict[str, Any]:
    """Return the settings that give a virtual Pluto this radio's delays and noise floor."""
    if not (delays := measured.delays):
        return {}
    pluto = scenario.pluto or PlutoSection()
    settling_us = pluto.settle_us * (1 + delays.fetch_share)  # These samples are transferred too.
    twin: dict[str, Any] = {
        "connection": "usb",
        "usb_round_trip_us": max(0, round(1e6 * delays.fetch.fixed_s - settling_us)),
        "usb_megabytes_per_s": round(4e-6 / max(delays.fetch.sample_s, 4e-10), 1),
    }
    if delays.retune_s and not pluto.fastlock:
        twin["usb_retune_us"] = round(1e6 * delays.retune_s)
        twin["usb_slow_retune_us"] = round(1e6 * delays.slow_retune_s)
    if floors_dbfs := [floor for floor in measured.noise_dbfs if floor is not None]:
        gain_db = (measured.gain_db or 0) - REFERENCE_GAIN_DB
        width_db = 10 * math.log10(resolve(scenario).sample_rate_hz / 1e6)
        twin["usb_floor_dbfs"] = round(min(median(floors_dbfs) - gain_db - width_db, 0), 1)
    return twin
