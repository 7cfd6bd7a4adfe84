"""GNU Radio blocks that wrap the code of `sdr-app run`. docs/gnuradio.md is the reference.

SlotSource ==samples==> EnergyDetector --decisions--> ChannelController --log--> RunLogger
    ^-------------------------------tune-------------------'
"""

from sdr_app.experiments.doctor.gnu_radio import cure

try:
    from gnuradio import gr  # noqa: F401
except (ImportError, AttributeError) as error:
    raise ImportError(cure(f"{error} {error.__cause__}")) from None

from sdr_app.blocks.block import exit_code
from sdr_app.blocks.controller import ChannelController
from sdr_app.blocks.detector import EnergyDetector
from sdr_app.blocks.logger import RunLogger
from sdr_app.blocks.source import SlotSource

__all__ = ["ChannelController", "EnergyDetector", "RunLogger", "SlotSource", "exit_code"]
