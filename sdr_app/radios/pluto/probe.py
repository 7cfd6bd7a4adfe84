"""The measurements that `doctor` makes only on a Pluto."""

import math
from contextlib import closing
from dataclasses import replace

from sdr_app.mac.link.receiver import time_decoding_s
from sdr_app.mac.link.window import LinkDelays, window_in
from sdr_app.mac.timing.slot_length import advised_slot_ms, probe_overrun_s
from sdr_app.radios.measurement import MARGIN, Measurement, suggested_slot_ms
from sdr_app.radios.pluto.settings import oversampled, pluto_settings
from sdr_app.radios.rig import Rig
from sensing import RadioError
from sensing.modem import burst_samples
from sensing.radios.delays import CaptureDelays, SenderDelays, Transfer
from sensing.radios.pluto import probe
from sensing.radios.pluto.connection import explain
from sensing.radios.pluto.link import KERNEL_BLOCKS, Link
from sensing.radios.pluto.settings import STOCK_KERNEL_BLOCKS
from sensing.radios.pluto.setup import LOWEST_RATE_HZ

_LOWEST_NOISE_DBFS = -55.0  # A few converter steps. Below this level, quantisation noise dominates.


def probe_pluto(rig: Rig, measured: Measurement) -> Measurement:
    """Add a Pluto's own tests to the measurements of `sdr-app doctor`.

    The tests count the blocks of old (stale) samples that the Pluto delivers, and measure how long
    it takes to settle after a retune. A gain and a slot length are then suggested.
    """
    settings = oversampled(pluto_settings(rig.settings))
    if settings.loopback:  # The probes would disturb the program that shares this radio.
        return measured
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
        problems.append(
            "The test for stale samples failed. It changes the gain and waits for the received "
            "power to follow, but no clear change was found. Unplug the antenna, and measure again."
        )
    elif stale:
        problems.append(
            f"The Pluto returns {stale} stale block(s) even with a queue of one block. After a "
            "hop, samples may come from the previous channel, so hopping is unreliable."
        )

    gain_db = settings.gain_db
    quietest_dbfs = min(-90 if floor is None else floor for floor in measured.noise_dbfs)
    if measured.clipped_share > 0.01:
        gain_db = max(0, gain_db - 10)
        problems.append(
            "The converter clips: the signal is too strong for the ADC. Lower the gain, as "
            "suggested, and measure again. If the signal comes by cable from another Pluto, lower "
            "that Pluto's TX gain instead."
        )
    elif quietest_dbfs < _LOWEST_NOISE_DBFS:
        gain_db = min(62, gain_db + math.ceil(_LOWEST_NOISE_DBFS + 5 - quietest_dbfs))
        problems.append(
            "The receiver's noise is so weak that the converter's quantisation noise hides it. "
            "Raise the gain to the suggested value, or give --save-scenario FILE to find a good "
            "gain and save it."
        )

    # The connection's delay hides some of the settling time, and may be shorter next time. So never
    # suggest less than the current setting.
    settle_s = max(settings.settle_s, MARGIN * settling_s)
    slot_ms = suggested_slot_ms(measured.hop_p99_ms / 1000 + settle_s - settings.settle_s)
    pluto = {"gain_db": gain_db, "settle_us": round(1e6 * settle_s)}
    return replace(
        measured,
        shortest_slot_ms=slot_ms,
        stale_blocks=stale,
        stock_stale_blocks=stock,
        settling_us=1e6 * settling_s,
        problems=problems,
        suggested={"slot_ms": slot_ms, "pluto": pluto},
        suggested_gain_db=gain_db,
        shortest_sending_slot_ms=_sending_slot_ms(rig, measured.delays),
    )


def _sending_slot_ms(rig: Rig, delays: CaptureDelays | None) -> float | None:
    """Estimate the shortest slot, in ms, in which this Pluto could deliver a packet.

    `doctor` never transmits, so the estimate uses the delays measured while receiving. It assumes
    that the TX LO tunes as slowly as the RX LO, and that samples are transferred equally fast in
    both directions.
    """
    if not delays or rig.channel_width_hz < LOWEST_RATE_HZ:
        return None
    trip_s, sample_s = delays.fetch.fixed_s, delays.fetch.sample_s
    quickest_s = delays.fetch.of(delays.samples) + trip_s
    slow_s = quickest_s + delays.slow_retune_s + delays.retune_s + trip_s
    link = LinkDelays(
        SenderDelays(quickest_s, slow_s, push=Transfer(2 * trip_s, sample_s)),
        answer=Transfer(trip_s + time_decoding_s() * rig.clock.real_time, sample_s),
        probe_s=probe_overrun_s(delays),
    )
    burst, rate_hz = burst_samples(rig.plan.packets.payload_bytes), rig.channel_width_hz
    return advised_slot_ms(lambda slot_s: window_in(slot_s, delays.samples, burst, rate_hz, link))
