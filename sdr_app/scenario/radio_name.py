"""The text of `--radio`. Only this module reads it: code above asks the radio's kind."""

OWN_SCHEME = "emulator"
RUNNING_SCHEME = "tcp"
"""An emulator that is already running."""


def scheme_of(radio: str) -> str:
    """Take the part that says what kind of radio it is, however that is capitalised.

    >>> scheme_of("Pluto:usb:1.5.5"), scheme_of("Emulator")
    ('pluto', 'emulator')
    """
    return radio.partition(":")[0].lower()


def address_of(radio: str) -> str:
    """Take the part that says which radio of that kind it is."""
    return radio.partition(":")[2].strip()


def is_own_emulator(radio: str) -> bool:
    """Tell whether it is the emulator that we start ourselves, even if a file has that name."""
    return radio.lower() == OWN_SCHEME


def is_scenario_file(sensor: str) -> bool:
    """Tell whether a `--sensor` names a YAML file of settings, and not a radio."""
    return sensor.lower().endswith((".yaml", ".yml"))
