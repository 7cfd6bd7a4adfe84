"""The exceptions of `sensing`. A message names a setting by its key, in backticks."""


class SensingError(ValueError):
    """A setting or an input cannot be used."""


class RecordingError(SensingError):
    """A file cannot be read as IQ samples."""


class CalibrationError(SensingError):
    """No threshold can be set from the samples."""


class RadioError(OSError):
    """A radio failed."""


class CapturesInDoubt(RadioError):
    """Raised on closing a radio, if it finds that the samples it returned earlier may be wrong."""


class CaptureLost(RadioError):
    """One capture failed, but the radio expects to recover. Try the capture again."""


class StillTransmitting(RadioError):
    """A Pluto's transmitter could not be turned off."""

    def __init__(self, message: str, uri: str = "") -> None:
        super().__init__(message)
        self.uri = uri
