"""What a receiver got, in words."""

from collections.abc import Iterator

from sdr_app.mac.link.follower import ReceiverStatistics


def received_lines(received: ReceiverStatistics) -> Iterator[str]:
    """Say how many packets came, or what to check if none did."""
    yield (
        f"{received.packets:,} packets, {received.repeats:,} repeated, {received.damaged:,} "
        f"damaged. The sender was lost {received.searches:,} time(s)."
    )
    if received.data_bytes is not None:
        whole = ", which is all that the sender had" * bool(received.is_whole)
        yield f"They carried {received.data_bytes:,} bytes of data{whole}."
    if received.packets:
        yield (
            f"The last came at an Es/N0 of {received.snr_db} dB, "
            f"{received.frequency_offset_hz:+,} Hz off tune."
        )
    elif received.damaged:
        yield "No burst passed its CRC. Check the levels, and give both ends the same scenario."
    else:
        yield "No burst was heard. Check that both ends have the same scenario, and the levels."
