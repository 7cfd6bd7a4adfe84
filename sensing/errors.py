"""What `sensing` raises. A message names a setting by its key, in backticks."""


class SensingError(ValueError):
    """A setting or an input cannot be used."""


class RecordingError(SensingError):
    """A file cannot be read as IQ samples."""


class CalibrationError(SensingError):
    """The samples give nothing to set a threshold from."""


class RadioError(OSError):
    """A radio failed."""


class CapturesInDoubt(RadioError):
    """On closing, a radio found that what it had already captured may be wrong."""


class CaptureLost(RadioError):
    """One capture failed, and the radio expects to recover. Ask again."""


class StillTransmitting(RadioError):
    """A Pluto could not be silenced."""

    def __init__(self, message: str, uri: str = "") -> None:
        super().__init__(message)
        self.uri = uri
