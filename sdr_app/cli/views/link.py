"""What a receiver got, in words."""

from collections.abc import Iterator

from sdr_app.mac.link.follower import ReceiverStatistics

_WHOLE = {True: ", which is all that the sender had", False: ", which is NOT all of it", None: ""}


def received_lines(received: ReceiverStatistics) -> Iterator[str]:
    """Say how many packets came, or what to check if none did."""
    yield (
        f"Packets: {received.packets:,} new, {received.repeats:,} repeated, {received.damaged:,} "
        f"damaged. It had to search for the sender again {received.searches:,} time(s)."
    )
    if received.data_bytes is not None:
        yield f"They carried {received.data_bytes:,} bytes of data{_WHOLE[received.is_whole]}."
    if received.refusals:
        yield "It refused a sender's run. That sender's error says why."
    if received.packets:
        yield (
            f"The last came at an Es/N0 of {received.snr_db} dB, "
            f"{received.frequency_offset_hz:+,} Hz off tune."
        )
    elif received.damaged:
        yield "No burst passed its CRC. Check the levels, and give both ends the same scenario."
    elif not received.refusals:
        yield "No burst was heard. Check that both ends have the same scenario, and the levels."
