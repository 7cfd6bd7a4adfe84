"""Whether a radio listens through the time of sending, and the means to."""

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
    """Give the slot's layout if the radio is to listen, which some do `unasked`.

    There is nothing to hear where the emulator that holds the truth says that users keep to slots.
    """
    scenario, layout = settings.scenario, settings.plan.slot
    is_known_slotted = server and not server.config.is_unslotted
    if is_known_slotted or not (layout.send_ms and (unasked or states_send_time(scenario))):
        return None
    check_layout(scenario, layout)
    return layout


def span_of(layout: SlotLayout, block: int) -> ListeningSpan:
    """Count a slot's parts in the samples of a radio that senses on `block` of them."""
    samples_a_ms = block / layout.sense_ms
    gap, send = (round(ms * samples_a_ms) for ms in (layout.gap_ms, layout.send_ms))
    span = ListeningSpan(block, gap, send)
    if span.length > _MOST_SAMPLES:
        raise ScenarioError(
            f"Listening for {layout.send_ms:g} ms takes {span.length:,} samples, and at most "
            f"{_MOST_SAMPLES:,} are held. Give a shorter --send-ms, or 0 not to listen."
        )
    return span


def listener(
    span: ListeningSpan,
    radio: Follower,
    cut_cells: Callable[[Samples, Sequence[int], float], Samples] | None = None,
) -> Callable[[float], Samples]:
    """Make a rig's `listen`. `cut_cells` takes a channel out of a capture that is wider than it."""

    def listen(frequency_hz: float) -> Samples:
        capture = radio.following(span.length)
        return cut_cells(capture, span.starts, frequency_hz) if cut_cells else span.cells(capture)

    return listen


def check_time_to_hear(plan: Plan, extra_s: float, fetch_share: float = 0.0) -> float:
    """Refuse a time of sending that a hop, which takes `extra_s` more, could not hear in its slot.

    Of that, `fetch_share` of the time of sending is for the transfer of its samples.
    Returns the time that the slot then has to spare.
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
        f"This radio cannot hear {layout.send_ms:g} ms of sending in a slot of "
        f"{layout.slot_ms:g} ms: tuning and fetching the samples take {1000 * extra_s:.3g} ms. "
        f"{remedy}. A lower --sample-rate may help."
    )
