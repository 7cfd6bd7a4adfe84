"""Code shared by the rigs of live radios: connecting to ground truth, and finding slot times."""

from collections.abc import Sequence
from contextlib import ExitStack, closing

from emulator import AirClient
from sdr_app.errors import ScenarioError
from sdr_app.mac.sensor import Truth
from sdr_app.mac.timing.aligned_truth import AlignedTruth
from sdr_app.mac.timing.clock import Clock
from sdr_app.mac.timing.slot_recovery import RecoveredSlotClock
from sdr_app.mac.timing.timed_radio import TimedRadio
from sdr_app.plan import Plan
from sdr_app.radios.emulated.announcement import Announced, match_to_air
from sdr_app.scenario import PlutoSection, Scenario


def connect_to_truth(scenario: Scenario, stack: ExitStack) -> tuple[AirClient | None, Announced]:
    """Connect to the emulator that `--truth` names, if any, and adapt the scenario to it."""
    if not scenario.truth:
        return None, Announced(scenario)
    server = stack.enter_context(closing(AirClient(scenario.truth)))
    return server, match_to_air(scenario, server.config, own_rate=True)


def usable_truth(
    server: AirClient | None, dates_captures: bool
) -> tuple[AirClient | None, list[str]]:
    """Return the ground-truth server if it can be used, and a list of notes for the run.

    If the server cannot be used, None is returned in its place, and a note says why. Ground truth
    about unslotted primary users can be used only if the time of each capture is known on the
    emulator's clock.
    """
    if not (server and server.config.is_unslotted) or (
        dates_captures and not server.config.on_radio
    ):
        return server, []
    return None, [
        "The primary users are unslotted, and this radio's samples cannot be matched to the "
        "emulator's clock precisely enough. So the run has no ground truth, and --truth supplies "
        "only the channel model."
    ]


def slot_source(section: PlutoSection, server: AirClient | None, plan: Plan) -> str:
    """Choose where the slot timing comes from: `clock`, or `air` (the received signal).

    A real transmitter's slots follow its own crystal, so this computer's clock cannot give them.
    """
    if not plan.air.keeps_to_slots or (server and server.config.is_unslotted):
        if section.sync == "air":
            raise ScenarioError(
                "Unslotted primary users have no slots to follow. Remove --sync air."
            )
        return "clock"
    played = bool(server and server.config.on_radio)
    if played and section.sync == "clock":
        raise ScenarioError(
            "The primary users are played by a transmitter, whose slot timing can be found only "
            "from the received signal. Use --sync air instead of --sync clock."
        )
    return section.sync or ("air" if played or section.loopback else "clock")


def slots_from_the_air(
    slot_s: float,
    radio: TimedRadio,
    centres_hz: Sequence[float],
    real_time: bool,
    server: AirClient | None,
) -> tuple[Clock, Truth | None]:
    """Make a clock that follows the primary users' slots, and align any ground truth with it."""
    if not server:
        return RecoveredSlotClock(slot_s, radio, centres_hz, real_time), None
    truth = AlignedTruth(server, radio, centres_hz)
    return RecoveredSlotClock(slot_s, radio, centres_hz, real_time, truth.align), truth
