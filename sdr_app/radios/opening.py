"""Open a scenario's radio, whatever its kind."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path

from sdr_app.errors import ScenarioError
from sdr_app.jobs import Job
from sdr_app.mac.link.data_ends import data_source
from sdr_app.mac.timing.clock import check_sensing_fits
from sdr_app.plan.channel_model import ChannelModel
from sdr_app.radios.kind import Capability
from sdr_app.radios.registry import kind_of
from sdr_app.radios.rig import Rig
from sdr_app.radios.saved_calibration import with_saved_calibration
from sdr_app.radios.sender import with_sender
from sdr_app.scenario import Scenario, defaults
from sdr_app.scenario.air import check_model_is_whole
from sdr_app.scenario.channel_plan import check_frequencies, with_band_divided
from sdr_app.scenario.detector import check_operating_point
from sdr_app.scenario.layout import check_layout, states_send_time
from sdr_app.scenario.provenance import replays_fitted_data
from sdr_app.scenario.radio_name import is_scenario_file
from sdr_app.scenario.unused import notes_on_settings, without_dropped

_FITTED = (
    "The expected model was fitted to the same trace that is being played, so this run does not "
    "test the model on new traffic."
)


@contextmanager
def open_rig(
    scenario: Scenario, transmit: bool = False, data: str | Path | None = None
) -> Iterator[Rig]:
    """Start or connect to the scenario's radio, and release it afterwards.

    Yields a `Rig`, which is the open radio together with its slot clock and any ground truth. To
    use a radio object of your own, pass `dataclasses.replace(rig, radio=yours)` to `run`.

    Args:
        scenario: The scenario to open. `rig.scenario` is a copy with every setting filled in.
        transmit: Whether the rig may transmit. A scenario cannot turn this on.
        data: The data to deliver to the receiver: a path, `-` or `udp://HOST:PORT`, as for `run`.
    """
    if data is not None and not transmit:
        raise ScenarioError(
            "--data is delivered in packets, so the radio must transmit. Give --transmit too."
        )
    check_operating_point(scenario)  # Before a radio is touched.
    kind, traffic = kind_of(scenario.radio), scenario.traffic
    if scenario.is_shared:
        kind.require(Capability.SHARE, scenario.radio)
    if scenario.has_users:
        raise ScenarioError(
            "This command or function supports only one secondary user. Remove users, join_slots "
            "and leave_slots from the scenario. Only run, simulate and sweep support them."
        )
    notes = list(notes_on_settings(scenario, Job.RUN, kind.capabilities))
    scenario = without_dropped(scenario, Job.RUN, kind.capabilities)
    if Capability.HOP in kind.capabilities:
        scenario = with_band_divided(scenario)
    for key in ("noise_reference", "saved_calibration"):
        if name := getattr(scenario, key):
            scenario = scenario.replace(**{key: str(Path(name).expanduser().absolute())})
    if scenario.sensor_radios:
        scenario = scenario.replace(sensor_radios=list(map(_absolute, scenario.sensor_radios)))
    if scenario.sensed_channels > 1:
        kind.require(Capability.WIDEBAND, scenario.radio)
    if transmit:
        kind.require(Capability.TRANSMIT, scenario.radio)
        if data is not None:
            scenario = scenario.with_defaults(slots=defaults.SLOTS_FOR_DATA)
        elif not scenario.traffic:
            scenario = scenario.with_defaults(slots=defaults.REAL_TIME_SLOTS)

    with (
        nullcontext() if data is None else data_source(data) as source,
        kind.open(scenario, transmit) as rig,
    ):
        check_model_is_whole(rig.scenario)
        # Refuse an unsuitable noise reference before the run folder is made.
        _ = rig.reference_dbfs
        check_frequencies(scenario, rig.settings.sample_rate_hz)
        if Capability.HOP in kind.capabilities:  # A recording sets its own slots.
            check_sensing_fits(rig.plan, guarded=rig.clock.real_time)
        is_timed = states_send_time(scenario) or rig.is_truth_timed
        if is_timed and not (transmit or rig.past_decisions):
            check_layout(scenario, rig.layout)
        notes += _notes_on_sending(rig, transmit)
        rig = replace(rig, scenario=rig.settings.scenario, air_model=_air_model(rig, traffic))
        if rig.plan.model and rig.plan.model.is_fitted:
            notes.append(_FITTED)
        rig = replace(rig, notes=(*rig.notes, *notes))
        with with_sender(rig, source) if transmit else nullcontext(rig) as ready:
            yield with_saved_calibration(ready)


def _absolute(radio_or_file: str) -> str:
    path = Path(radio_or_file).expanduser()
    return str(path.absolute()) if is_scenario_file(radio_or_file) else radio_or_file


def _notes_on_sending(rig: Rig, transmit: bool) -> Iterator[str]:
    scenario = rig.scenario
    if transmit and states_send_time(scenario):
        yield (
            "With --transmit, the transmit time is the length of a packet, so send_ms and "
            "overhead_ms are not used."
        )
    if scenario.move_on == "success" and not (transmit or rig.truth or rig.listen):
        yield (
            "This radio cannot find out whether a slot succeeded, so the policy is given the "
            "sensing decision instead. To measure success, set the transmit time with --send-ms. "
            "The radio then keeps receiving for that long, without transmitting, to check that "
            "the channel stays idle."
        )


def _air_model(rig: Rig, traffic: str | None) -> ChannelModel | None:
    """Return the model of the traffic that the radio receives, or None if it is unknown.

    Usually this is the model that the emulator announced. But if the scenario's model was fitted to
    the trace that is being played, the scenario's model is returned. The trace named by `traffic`
    counts as being played even if another process plays it.
    """
    of_air, scenario = rig.air_model, rig.scenario
    played = scenario.replace(traffic=traffic) if of_air and of_air.is_fitted else scenario
    if not (rig.plan.model and replays_fitted_data(played)):
        return of_air
    fitted = ChannelModel(rig.plan.model.channels, "trace")
    return replace(of_air, channels=fitted.channels, origin="trace") if of_air else fitted
