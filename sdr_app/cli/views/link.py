"""What a receiver got, in words."""

from collections.abc import Iterator

from sdr_app.mac.link.follower import ReceiverStatistics

_WHOLE = {True: ", which is all that the sender had", False: ", which is NOT all of it", None: ""}


def received_lines(received: ReceiverStatistics) -> Iterator[str]:
    """Describe how many packets were received, or what to check if there were none."""
    yield (
        f"Packets: {received.packets:,} new, {received.repeats:,} repeated, {received.damaged:,} "
        f"damaged. The receiver lost the sender and searched again {received.searches:,} time(s)."
    )
    if received.data_bytes is not None:
        yield f"They carried {received.data_bytes:,} bytes of data{_WHOLE[received.is_whole]}."
    if received.refusals:
        yield "The receiver refused to work with one sender. That sender's error message says why."
    if received.packets:
        yield (
            f"The last packet had an Es/N0 of {received.snr_db} dB, and a frequency offset of "
            f"{received.frequency_offset_hz:+,} Hz."
        )
    elif received.damaged:
        yield "No burst passed its CRC. Check the signal level, and use one scenario at both ends."
    elif not received.refusals:
        yield "No burst was detected. Check the signal level, and use one scenario at both ends."
