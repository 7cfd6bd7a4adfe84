"""Parse network addresses in the forms that people type."""

import re

from emulator.errors import ConfigError

LOOPBACK = "127.0.0.1"

_ADDRESS = re.compile(
    r"(?:tcp://)?(?:(?P<host>[\w.*-]*|\[[\da-f:]+\]):)?(?P<port>\d{1,5}|\*)/?", re.I | re.ASCII
)


def split_address(address: str) -> tuple[str, int]:
    """Split an address into its host and port.

    A missing host means the loopback address. Port 0 or * means any free port.

    >>> split_address("tcp://localhost:5555"), split_address("0")
    (('127.0.0.1', 5555), ('127.0.0.1', 0))
    """
    match = _ADDRESS.fullmatch(address.strip())
    port = int(match["port"].replace("*", "0")) if match else -1
    if not match or port > 65535:
        raise ConfigError(f"{address!r} is not a host and port. Write it like {LOOPBACK}:5555.")
    host = match["host"] or LOOPBACK
    return {"localhost": LOOPBACK, "*": "0.0.0.0"}.get(host.lower(), host), port
