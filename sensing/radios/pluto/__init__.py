"""An ADALM-Pluto, through pyadi-iio. Only opening a radio needs libiio, and importing does not."""

from sensing.radios.pluto.player import pluto_transmitter
from sensing.radios.pluto.radio import PlutoRadio
from sensing.radios.pluto.settings import PlutoSettings, TransmitSettings
from sensing.radios.pluto.transmitter import silence

__all__ = ["PlutoRadio", "PlutoSettings", "TransmitSettings", "pluto_transmitter", "silence"]
