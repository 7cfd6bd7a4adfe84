"""From `--radio rtl_tcp:...` or `--radio soapy:...` to an open receiver."""

from collections.abc import Iterator

from emulator.address import split_address
from sdr_app.errors import ScenarioError
from sdr_app.radios.free_running.tuning import Tuning
from sdr_app.scenario import FreeRunningSection, Scenario
from sdr_app.scenario.radio_name import address_of
from sensing.radios.free_running.receiver import Receiver
from sensing.radios.rtl_tcp import RtlTcp
from sensing.radios.soapy.receiver import SoapyReceiver


def open_rtl_tcp(scenario: Scenario) -> Receiver:
    """Connect to the server, which must be named with both its host and its port."""
    section, address = scenario.free_running or FreeRunningSection(), address_of(scenario.radio)
    address = address.removeprefix("//")
    host, port = split_address(address) if address.rpartition(":")[0] else ("", 0)
    if not port or host == "0.0.0.0":
        raise ScenarioError(
            f"{scenario.radio} does not name one server. Write it like rtl_tcp:127.0.0.1:1234."
        )
    return RtlTcp(host, port, scenario.gain_db, section.tune_ms / 1000, section.timeout_s)


def open_soapy(scenario: Scenario) -> Receiver:
    """Open the device that the arguments name."""
    section = scenario.free_running or FreeRunningSection()
    return SoapyReceiver(address_of(scenario.radio), scenario.gain_db, section.antenna)


def notes_on(receiver: Receiver, tuning: Tuning, section: FreeRunningSection) -> Iterator[str]:
    """Say how the radio is being used, and what has to be taken on trust."""
    rate = f"{tuning.sample_rate_hz / 1e6:g} MS/s"
    if tuning.parked_at_hz is not None:
        yield f"Channels are cut from one stream of {rate} at {tuning.parked_at_hz / 1e6:g} MHz."
    elif isinstance(receiver, RtlTcp) and not receiver.can_mark:
        yield (
            "This server does not show when a tune is over, so captures are fresh only if "
            f"one takes under {1000 * receiver.tune_delay_s:g} ms (free_running.tune_ms)."
        )
    if section.antenna and isinstance(receiver, RtlTcp):
        yield "An RTL-SDR has one antenna port, so free_running.antenna is not used."
    if tuning.sample_rate_hz > receiver.limits.sustained_rate_hz:
        yield f"At {rate} this radio, or the host, may drop samples."
