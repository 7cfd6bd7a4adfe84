"""The exceptions that the `emulator` package raises."""


class ConfigError(ValueError):
    """A setting of the emulated band, or a network address, is invalid."""


class ProtocolError(ValueError):
    """A message does not follow the emulator's ZMQ protocol."""


class LinkError(OSError):
    """The emulator cannot be started or reached, or its reply cannot be understood."""


class NoAnswer(LinkError):
    """Nothing answers at an emulator's address."""

    def __init__(self, message: str, address: str = "") -> None:
        super().__init__(message)
        self.address = address
