"""Describe the packets that `sdr-app receive` received, for the terminal."""

from collections.abc import Iterator

from sdr_app.mac.link.follower import ReceiverStatistics

_WHOLE = {
    True: ", which is all of the sender's data",
    False: ", which is NOT all of the sender's data",
    None: "",
}


def received_lines(received: ReceiverStatistics) -> Iterator[str]:
    """Describe how many packets were received, or what to check if there were none."""
    yield (
        f"Packets: {received.packets:,} new, {received.repeats:,} repeated, {received.damaged:,} "
        f"damaged. The receiver lost the sender and searched again {received.searches:,} time(s)."
    )
    if received.data_bytes is not None:
        yield (
            f"The packets carried {received.data_bytes:,} bytes of data{_WHOLE[received.is_whole]}."
        )
    if received.refusals:
        yield "The receiver refused to work with one sender. That sender's error message says why."
    if received.packets:
        yield (
            f"The last packet had an Es/N0 of {received.snr_db} dB, and a frequency offset of "
            f"{received.frequency_offset_hz:+,} Hz."
        )
    elif received.damaged:
        yield (
            "No burst passed its CRC. Check the signal level, and give the sender and the "
            "receiver the same scenario."
        )
    elif not received.refusals:
        yield (
            "No burst was detected. Check the signal level, and give the sender and the receiver "
            "the same scenario."
        )
