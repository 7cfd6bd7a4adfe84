"""Open the receiver that `--radio rtl_tcp:...` or `--radio soapy:...` names."""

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
    """Connect to an rtl_tcp server. `--radio` must give both its host and its port."""
    section, address = scenario.free_running or FreeRunningSection(), address_of(scenario.radio)
    address = address.removeprefix("//")
    host, port = split_address(address) if address.rpartition(":")[0] else ("", 0)
    if not port or host == "0.0.0.0":
        raise ScenarioError(
            f"{scenario.radio} does not name one server. Write it like rtl_tcp:127.0.0.1:1234."
        )
    return RtlTcp(host, port, scenario.gain_db, section.tune_ms / 1000, section.timeout_s)


def open_soapy(scenario: Scenario) -> Receiver:
    """Open the SoapySDR device that the text after `soapy:` selects."""
    section = scenario.free_running or FreeRunningSection()
    return SoapyReceiver(
        address_of(scenario.radio), scenario.gain_db, section.antenna, section.amplifier
    )


def notes_on(receiver: Receiver, tuning: Tuning, section: FreeRunningSection) -> Iterator[str]:
    """Yield notes on how the radio is set up, and on assumptions that cannot be checked."""
    is_parked = tuning.parked_at_hz is not None
    stream = "one stream" if is_parked else "a stream"
    yield f"Channels are cut from {stream} of {setup_in_words(receiver, tuning)}."
    if not is_parked and isinstance(receiver, RtlTcp) and not receiver.can_mark:
        yield (
            "This rtl_tcp server does not show when a retune has finished. Captures may contain "
            f"stale samples if a retune takes longer than {1000 * receiver.tune_delay_s:g} ms "
            "(free_running.tune_ms)."
        )
    if section.antenna and isinstance(receiver, RtlTcp):
        yield "An RTL-SDR has one antenna port, so free_running.antenna is not used."
    if section.amplifier and not receiver.limits.advice.amplifier:
        yield (
            "sdr-app knows of no amplifier in this radio, so free_running.amplifier is not used."
        )


def setup_in_words(receiver: Receiver, tuning: Tuning) -> str:
    """Describe the applied settings that affect the noise in each channel.

    Noise references and saved calibrations store this text and compare it, so its wording must not
    change.
    """
    where = f"{tuning.offset_hz / 1e6:g} MHz above each channel"
    if tuning.parked_at_hz is not None:
        where = f"{tuning.parked_at_hz / 1e6:.7g} MHz"
    parts = [f"{tuning.sample_rate_hz / 1e6:g} MS/s at {where}"]
    if receiver.filter_hz:
        parts.append(f"a filter of {receiver.filter_hz / 1e6:g} MHz")
    parts.append(f"a gain of {receiver.gain.db:g} dB")
    if list((stages := receiver.gain.stages).values()) not in ([], [receiver.gain.db]):
        parts[-1] += f" ({', '.join(f'{name} {value:g}' for name, value in stages.items())})"
    return ", ".join(parts)


def warning_on(receiver: Receiver, tuning: Tuning) -> str | None:
    """Return a warning if the sample rate is outside the radio's reliable range, or else None."""
    advice, rate = receiver.limits.advice, f"{tuning.sample_rate_hz / 1e6:g} MS/s"
    if tuning.sample_rate_hz > advice.highest_rate_hz:
        return (
            f"At {rate} this radio or the computer may drop samples. Some slots are then lost, and "
            "others get samples from the wrong time. The highest reliable sample rate is "
            f"{advice.highest_rate_hz / 1000000.0:g} MS/s."
        )
    if tuning.sample_rate_hz < advice.lowest_rate_hz:
        return (
            f"At {rate} this radio aliases, so a signal on one channel can make other channels "
            "appear busy. Raise free_running.sample_rate_hz to "
            f"{advice.lowest_rate_hz / 1000000.0:g}M, or remove that setting."
        )
    return None
