"""Decide whether a radio listens through the transmit time, and set that up."""

import math
from collections.abc import Callable, Sequence

from emulator import AirClient
from policy import SlotLayout
from sdr_app.errors import ScenarioError
from sdr_app.mac.timing.slot_length import SPARE
from sdr_app.plan import Plan
from sdr_app.scenario.layout import check_layout, states_send_time
from sdr_app.scenario.settings import Settings
from sensing import Samples
from sensing.radios.listening import Follower, ListeningSpan

_MOST_SAMPLES = 2**24


def layout_to_hear(
    settings: Settings, server: AirClient | None, unasked: bool
) -> SlotLayout | None:
    """Return the slot's layout if the radio is to listen through the transmit time, or else None.

    The radio listens if the scenario sets a transmit time. If `unasked` is true, it also listens
    through the default transmit time. It never listens if the ground-truth emulator says that the
    primary users are slotted, because they cannot then return during a slot.
    """
    scenario, layout = settings.scenario, settings.plan.slot
    is_known_slotted = server and not server.config.is_unslotted
    if is_known_slotted or not (layout.send_ms and (unasked or states_send_time(scenario))):
        return None
    check_layout(scenario, layout)
    return layout


def span_of(layout: SlotLayout, block: int) -> ListeningSpan:
    """Convert a slot's sensing time, gap and transmit time into numbers of samples.

    `block` is the number of samples in the sensing time, and so gives the sample rate.
    """
    samples_a_ms = block / layout.sense_ms
    gap, send = (round(ms * samples_a_ms) for ms in (layout.gap_ms, layout.send_ms))
    span = ListeningSpan(block, gap, send)
    if span.length > _MOST_SAMPLES:
        raise ScenarioError(
            f"Listening through a transmit time of {layout.send_ms:g} ms needs {span.length:,} "
            f"samples, but the limit is {_MOST_SAMPLES:,}. Give a shorter --send-ms, or --send-ms "
            "0 to turn listening off."
        )
    return span


def listener(
    span: ListeningSpan,
    radio: Follower,
    cut_cells: Callable[[Samples, Sequence[int], float], Samples] | None = None,
) -> Callable[[float], Samples]:
    """Make the function that returns a channel's samples from the last slot's transmit time.

    The function becomes `Rig.listen`. Give `cut_cells` if the capture is wider than the channel: it
    extracts the channel from the capture.
    """

    def listen(frequency_hz: float) -> Samples:
        capture = radio.following(span.length)
        return cut_cells(capture, span.starts, frequency_hz) if cut_cells else span.cells(capture)

    return listen


def check_time_to_hear(plan: Plan, extra_s: float, fetch_share: float = 0.0) -> float:
    """Check that the radio has time to listen through the transmit time within one slot.

    Returns the slot's spare time in seconds, and raises `ScenarioError` if there is none.

    `extra_s` is the time needed for tuning and for transferring the samples. `fetch_share` is the
    transfer time per second of listening. It is used to suggest a shorter transmit time.
    """
    layout = plan.slot
    spare_s = (layout.slot_ms - layout.used_ms) / 1000 - extra_s
    if spare_s > 0:
        return spare_s
    needed_ms = layout.used_ms + SPARE * 1000 * extra_s
    heard_ms = layout.send_ms - (needed_ms - layout.slot_ms) / (1 + fetch_share)
    if plan.spare_time_setting == "slot_ms":
        shorter = f", or give a --send-ms under {heard_ms:.3g}" * (heard_ms > 0)
        remedy = f"Raise --slot-ms to {math.ceil(needed_ms)}{shorter}"
    elif heard_ms > 0:
        remedy = f"Give an --overhead-ms over {layout.slot_ms - heard_ms:.3g}"
    else:
        remedy = "Raise --slot-ms and --overhead-ms"
    raise ScenarioError(
        f"This radio cannot listen through a transmit time of {layout.send_ms:g} ms in a slot of "
        f"{layout.slot_ms:g} ms, because tuning and fetching the samples take another "
        f"{1000 * extra_s:.3g} ms. {remedy}. A lower --sample-rate may help."
    )
