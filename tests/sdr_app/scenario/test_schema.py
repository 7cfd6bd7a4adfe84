"""The JSON Schema, as a validator that we did not write reads it."""

import json

import pytest
import yaml
from jsonschema import Draft7Validator
from typer.testing import CliRunner

from sdr_app import ScenarioError, load_scenario
from sdr_app.cli import app
from sdr_app.scenario.catalogue import SETTINGS, nested
from tests.support import ROOT

SCHEMA = json.loads(CliRunner().invoke(app, ["schema"]).output)
FILES = [*ROOT.glob("sdr_app/scenario/presets/*.yaml"), *ROOT.glob("tests/stored/**/scenario.yaml")]


def problems(settings):
    return [error.message for error in Draft7Validator(SCHEMA).iter_errors(settings)]


def test_it_is_a_schema_that_describes_every_setting():
    Draft7Validator.check_schema(SCHEMA)
    for key, setting in SETTINGS.items():
        schema = SCHEMA
        for name in key.split("."):
            schema = schema["properties"][name]
        assert schema["description"] == setting.help
    assert SCHEMA["properties"]["pluto"]["properties"]["gain_db"]["default"] == 40


def test_presets_and_stored_scenarios_are_valid():
    assert len(FILES) > 15
    assert {str(f): p for f in FILES if (p := problems(yaml.safe_load(f.read_text())))} == {}


def test_every_settings_example_is_valid():
    typed = {key: yaml.safe_load(str(setting.example)) for key, setting in SETTINGS.items()}
    assert {key: p for key in typed if (p := problems(nested({key: typed[key]})))} == {}


def both_views(text, folder):
    (path := folder / "scenario.yaml").write_text(text)
    try:
        loads = bool(load_scenario(path))
    except ScenarioError:
        loads = False
    return loads, not problems(yaml.safe_load(text))


@pytest.mark.parametrize(
    "text",
    [
        "frequency: 433.92M\nslot-ms: 20 ms\nslots: 100k",
        "sample-rate-hz: 2.0e+6\npluto: {tx-gain-db: -30}",
        "p01: 0.2\np11: [0.8, 90%]",
        "band: [863M, 870000000]",
        "users: 2\nleave_slots: [100, never]",
        "columns: [2, ch3]\nrow_ms: auto",
        "policy: mine:Own\npolicy_args: {strikes: 3}\npluto: null",
        "emulator: {waveform: OFDM, clock: real_time}",
        "free_running: {sample-rate: 8M}",
        "detector: [energy, eigenvalue]",
    ],
)
def test_what_people_type_is_valid(text, tmp_path):
    assert both_views(text, tmp_path) == (True, True)


@pytest.mark.parametrize(
    "text",
    [
        "chanels: 4",
        "channels: four",
        "channels: 5000",
        "slot-ms: -1",
        "p01: [0.2, 1.2]",
        "p01: never",
        "band: 863000000",
        "band: [1M, 2M, 3M]",
        "emulator: {waveform: fsk}",
        "emulator: {waveform: ofdm2}",
        "emulator: {fade: true}",
        "emulator: 3",
        "pluto: {tx-gain-db: 3}",
        "pluto: {lo_offset: 1M}",
    ],
)
def test_mistakes_are_marked(text, tmp_path):
    assert both_views(text, tmp_path) == (False, False)
