"""The payloads of a link that has no `--data`: random bytes, or a file that is repeated."""

from collections.abc import Callable
from hashlib import shake_128
from pathlib import Path

from sdr_app.errors import ScenarioError
from sdr_app.plan import Packets

_MOST_BYTES = 2**30


def payload_source(packets: Packets) -> Callable[[int], bytes]:
    """Return a function that takes a packet's sequence number and returns its payload.

    The payloads are the bytes of the payload file, repeated as needed. With no file they are
    random.
    """
    size, path = packets.payload_bytes, packets.payload_file
    if path is None:
        return lambda sequence: shake_128(sequence.to_bytes(8, "little")).digest(size)
    try:
        with Path(path).expanduser().open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise ScenarioError(f"Cannot read the payload {path}: {error.strerror}.") from None
    if not 0 < len(data) <= _MOST_BYTES:
        raise ScenarioError(f"The payload {path} is empty or over 1 GiB. Give another file.")
    looped = memoryview(data + (data[:size] * size)[:size])
    return lambda sequence: bytes(looped[sequence * size % len(data) :][:size])
