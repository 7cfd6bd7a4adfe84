"""Split the value of `--radio`, such as `pluto:usb:1.5.5`, into a kind and an address.

Other code should ask the radio's kind for what it needs, instead of parsing this text.
"""

OWN_SCHEME = "emulator"
RUNNING_SCHEME = "tcp"
"""The prefix (`tcp`, as in tcp://HOST:PORT) that names an emulator that is already running."""


def scheme_of(radio: str) -> str:
    """Return the part before the first colon, in lower case. It names the kind of radio.

    >>> scheme_of("Pluto:usb:1.5.5"), scheme_of("Emulator")
    ('pluto', 'emulator')
    """
    return radio.partition(":")[0].lower()


def address_of(radio: str) -> str:
    """Return the address in a `--radio` value: `usb:1.5.5` for `pluto:usb:1.5.5`."""
    return radio.partition(":")[2].strip()


def is_own_emulator(radio: str) -> bool:
    """Check whether `radio` names the emulator that sdr-app starts itself.

    The word `emulator` always means that emulator, even if a file called `emulator` exists.
    """
    return radio.lower() == OWN_SCHEME


def is_scenario_file(sensor: str) -> bool:
    """Check whether a `--sensor` value names a YAML file of settings, instead of a radio."""
    return sensor.lower().endswith((".yaml", ".yml"))
