"""Limits on the memory and time that reading a small file can take. docs/files.md lists them."""

LONGEST_LINE = 2**24
"""The longest line of text that is read, in characters."""
_ALWAYS_UNPACKED_BYTES = 8_000_000
_HIGHEST_RATIO = 200  # gzip reaches 1,000 on data that never changes.


def most_unpacked_bytes(packed_bytes: int) -> int:
    """Return the largest size to which a compressed file of this size may unpack, in bytes."""
    return max(_ALWAYS_UNPACKED_BYTES, _HIGHEST_RATIO * packed_bytes)


def over_the_unpacking_limit(packed_bytes: int) -> str:
    """Return the message for a compressed file of this size that exceeds the unpacking limit."""
    return (
        f"it unpacks to over {most_unpacked_bytes(packed_bytes) / 1e6:,.0f} MB, which is the limit "
        "for a compressed file of its size"
    )
