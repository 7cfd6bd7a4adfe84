"""Detect a user's file, such as policy.py, that hides one of sdr-app's packages on import."""

from importlib.util import find_spec
from pathlib import Path

OUR_PACKAGES = ("sdr_app", "policy", "sensing", "emulator")


def check_not_shadowed() -> None:
    """Raise `ImportError` if Python would import another file instead of an sdr-app package."""
    home = Path(__file__).resolve().parent.parent
    for name in OUR_PACKAGES:
        origin = getattr(find_spec(name), "origin", None)
        if origin and Path(origin).resolve().parent != home / name:
            raise ImportError(
                f"{origin} hides sdr-app's own package `{name}`, because it has the same name. "
                f"Rename your file, for example to my_{name}.py. Or keep the name, use the "
                f"`sdr-app` command, and refer to a class in the file as ./{name}.py:Class."
            )
