"""What `emulator` raises."""


class ConfigError(ValueError):
    """The air, or an address for it, cannot be as described."""


class ProtocolError(ValueError):
    """A message breaks the wire protocol."""


class LinkError(OSError):
    """The emulator cannot be started, reached or understood."""
