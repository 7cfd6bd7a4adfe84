import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sdr_app import Scenario, ScenarioError, load_scenario
from sdr_app.scenario import preset_names
from tests.support import bounded

TEXT = """# café lab
channels: 3
frequency: 2.4e9
sample-rate: 2 MS/s
p01: [0.1, 0.2, 30%]
slots: 1e4
seed: 010
emulator:
  waveform: OFDM
  fading: yes
"""
MEANT = Scenario(
    channels=3,
    frequency_hz=2_400_000_000,
    sample_rate_hz=2_000_000,
    p01=np.array([0.1, 0.2, 0.3]),
    slots=10_000,
    seed=10,
    emulator={"waveform": "ofdm", "fading": True},
)


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("scenario") / "lab.yaml"

    def load(content, **overrides):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_scenario(path, **overrides)

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_yaml_as_people_save_it(load, encoding, newline):
    assert load(TEXT.replace("\n", newline).encode(encoding)) == MEANT


def test_tabs_and_document_markers(load):
    assert load(f"---\n{TEXT.replace('  ', chr(9))}---\n") == MEANT


@pytest.mark.parametrize(
    "text", ["433.92M", "433.92 MHz", "433.92mhz", "4.3392e8", "433_920_000", "0.43392\xa0GHz"]
)
def test_frequencies_as_people_type_them(load, text):
    assert load(f"frequency_hz: {text}").frequency_hz == 433_920_000
    assert load_scenario(frequency=text).frequency_hz == 433_920_000


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed: 1\nchanels: 4", r"lab.yaml, line 2: Unknown key 'chanels'.*mean 'channels'"),
        ("fading: true", "Did you mean 'fading', under 'emulator'"),
        ("emulator:\n  wavform: ofdm", "line 2: Unknown key 'emulator.wavform'.*'waveform'"),
        ("slots: 1\nseed: 2\nslots: 3", "line 3: slots is already set on line 1"),
        ("frequency: 1M\nfrequency_hz: 2M", "already set"),
        ("p01: 1.2", "line 1: p01 is 1.2.*less than or equal to 1"),
        ("pfa: 0,01", "no comma"),
        ("pfa: .nan", "give a number"),
        ("slots: 2.5", "whole number"),
        ("channels: true", "give a number"),
        ("channels: 5000", "4096"),
        ("samples: 1e9", "1048576"),
        ("channels: 3\np11: 0.1,0.2", "p11 has 2 values for 3 channels"),
        ("frequencies: [1M, 1M]", "twice"),
        ("correlation: up", "'positive', 'negative' or 'auto'"),
        ("p01:\nslots: 5", "line 1: p01 has no value"),
        ("# nothing\n", "contains no settings"),
        ("policy: whitle", "did you mean whittle"),
        ("emulator: 3", "section"),
        ("channels:4", "key: value"),
        ("a: [1", "Not valid YAML"),
        ("slots: 1\n---\nslots: 2", "second YAML document"),
        ("radio: café.cu8".encode("cp1252"), "Save the file as UTF-8"),
        ("p01: &a [*a]", "aliases expanded"),
        pytest.param("p01: " + "[" * 100_000, "nest", id="deep"),
        pytest.param("#" * 2**21, "too large", id="large"),
        (bytes(range(128, 256)) + b"\x01", "not text"),
    ],
)
def test_a_mistake_gets_its_place_and_its_remedy(load, text, message):
    with pytest.raises(ScenarioError, match=message):
        load(text)


def test_an_alias_bomb_is_refused_and_honest_aliases_work(load):
    levels = [f"k{n}: &k{n} [{', '.join([f'*k{n - 1}'] * 100)}]" for n in range(1, 7)]
    with pytest.raises(ScenarioError, match="100,000 values"):
        load("\n".join(["k0: &k0 1", *levels]))
    assert load("p01: &p [0.1, 0.2]\np11: *p").p11 == (0.1, 0.2)


def test_flags_override_the_file_key_by_key(load):
    scenario = load(TEXT, slots="5", seed=None, emulator={"clock": "real-time"})
    assert (scenario.slots, scenario.seed) == (5, 10)
    assert (scenario.emulator.clock, scenario.emulator.waveform) == ("real-time", "ofdm")
    with pytest.raises(ScenarioError, match=r"^slots is 'many'"):
        load(TEXT, slots="many")


def test_a_recording_is_found_beside_its_scenario(tmp_path):
    (tmp_path / "x.cu8").touch()
    (tmp_path / "s.yaml").write_text("radio: x.cu8")
    assert load_scenario(tmp_path / "s.yaml").radio == str(tmp_path / "x.cu8")


@pytest.mark.parametrize("name", preset_names())
def test_presets_survive_a_round_trip(load, name):
    assert load(load_scenario(name).to_yaml()) == load_scenario(name)


@pytest.mark.parametrize("text", ["null", "~", "no", "a: b #c", "*x", "1e3", "ü\n\t\xa0'\""])
def test_users_text_survives_a_round_trip(load, text):
    assert load(Scenario(radio=text).to_yaml()).radio == text


def test_a_misspelt_preset_gets_a_suggestion():
    with pytest.raises(ScenarioError, match="Did you mean negative"):
        load_scenario("negativ")


words = st.sampled_from(
    [*Scenario.model_fields, "self", *"[]{},:-&*!?|>'\"\n", ": ", "<<", "1", "~"]
)


@given(st.binary(max_size=60) | st.lists(words | st.text(max_size=3), max_size=12).map("".join))
@bounded()
def test_any_bytes_give_a_scenario_or_our_own_error(load, content):
    try:
        scenario = load(content)
    except ScenarioError:
        return
    assert load(scenario.to_yaml()) == scenario


@pytest.mark.parametrize("key", ["p01", "mean_idle_ms", "rates", "sensor_loss_db"])
def test_a_list_may_be_a_numpy_array_wherever_settings_are_given(key):
    given = {key: np.array([0.25, 0.5])}
    made = [
        Scenario(**given),
        Scenario().replace(**given),
        Scenario().with_defaults(**given),
        load_scenario("weak-signal", channels=2, **given),
    ]
    assert [getattr(each, key) for each in made] == [(0.25, 0.5)] * 4
