"""Find the kind of radio from the prefix (scheme) of a `--radio` value, such as `pluto:`."""

import re
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path

from sdr_app.errors import ScenarioError
from sdr_app.radios.emulated.rig import OWN_EMULATOR, RUNNING_EMULATOR
from sdr_app.radios.free_running.rig import RTL_TCP, SOAPY
from sdr_app.radios.kind import RadioKind
from sdr_app.radios.pluto.rig import PLUTO
from sdr_app.radios.recording import RECORDING
from sdr_app.scenario.radio_name import OWN_SCHEME, RUNNING_SCHEME, scheme_of

KINDS = {
    OWN_SCHEME: OWN_EMULATOR,
    RUNNING_SCHEME: RUNNING_EMULATOR,
    "pluto": PLUTO,
    "rtl_tcp": RTL_TCP,
    "soapy": SOAPY,
}


def kind_of(radio: str) -> RadioKind:
    """Return the kind of radio that a `--radio` value names.

    The built-in kinds are tried first, and then plug-ins. Any other value is treated as the path of
    a recording.
    """
    scheme = scheme_of(radio)
    points = () if scheme in KINDS else entry_points(group="sdr_app.radios")
    plugins = {point.name.lower(): point for point in points}
    kind = _load(plugins[scheme]) if scheme in plugins else KINDS.get(scheme)
    if kind and (":" in radio) == (":" in kind.syntax):
        return kind
    looks_like_a_radio = re.fullmatch(r"[\w.-]{2,30}:.*|\w{1,30}", radio)
    if looks_like_a_radio and not any(Path(radio + end).exists() for end in ("", ".sigmf-meta")):
        known = [kind.syntax] if kind else [*(each.syntax for each in KINDS.values()), *plugins]
        raise ScenarioError(
            f"There is no radio or file called {radio}. "
            f"--radio takes {', '.join(known)} or {RECORDING.syntax}."
        )
    return RECORDING


def built_in_kind(radio: str) -> RadioKind | None:
    """Return the built-in kind of radio that a `--radio` value names, or None if there is none.

    Unlike `kind_of`, this never loads a plug-in.
    """
    kind = KINDS.get(scheme_of(radio))
    return kind if kind and (":" in radio) == (":" in kind.syntax) else None


def _load(point: EntryPoint) -> RadioKind:
    try:
        if not isinstance(kind := point.load(), RadioKind):
            raise TypeError("it is not a sdr_app.radios.RadioKind")
    except (Exception, SystemExit) as error:
        raise OSError(
            f"Cannot load the radio {point.name} from {point.value}: {error}. "
            "Fix or reinstall the package that adds it."
        ) from error
    return kind
