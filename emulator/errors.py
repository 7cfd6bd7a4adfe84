"""What `emulator` raises."""


class ConfigError(ValueError):
    """The air, or an address for it, cannot be as described."""


class ProtocolError(ValueError):
    """A message breaks the wire protocol."""


class LinkError(OSError):
    """The emulator cannot be started, reached or understood."""


class NoAnswer(LinkError):
    """Nothing answers at an emulator's address."""

    def __init__(self, message: str, address: str = "") -> None:
        super().__init__(message)
        self.address = address
