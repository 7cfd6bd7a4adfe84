"""Parse the text of `--radio`. Higher layers ask the radio's kind, and do not parse the text."""

OWN_SCHEME = "emulator"
RUNNING_SCHEME = "tcp"
"""The scheme in the address of an emulator that is already running."""


def scheme_of(radio: str) -> str:
    """Return the part before the first colon, in lower case. It names the kind of radio.

    >>> scheme_of("Pluto:usb:1.5.5"), scheme_of("Emulator")
    ('pluto', 'emulator')
    """
    return radio.partition(":")[0].lower()


def address_of(radio: str) -> str:
    """Return the part after the first colon. It identifies one radio of that kind."""
    return radio.partition(":")[2].strip()


def is_own_emulator(radio: str) -> bool:
    """Check whether `radio` names the emulator that sdr-app starts itself.

    The answer is the same even if a file with that name exists.
    """
    return radio.lower() == OWN_SCHEME


def is_scenario_file(sensor: str) -> bool:
    """Check whether a `--sensor` value names a YAML file of settings, instead of a radio."""
    return sensor.lower().endswith((".yaml", ".yml"))
