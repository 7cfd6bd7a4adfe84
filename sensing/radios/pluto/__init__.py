"""An ADALM-Pluto, through pyadi-iio. Importing this needs no libiio; opening a radio does."""

from sensing.radios.pluto.radio import PlutoRadio
from sensing.radios.pluto.settings import PlutoSettings

__all__ = ["PlutoRadio", "PlutoSettings"]
