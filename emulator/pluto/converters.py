"""The two IIO devices in the FPGA that stream samples, and their attributes."""

from emulator.pluto.dac import Dac
from emulator.pluto.transceiver import FPGA_FACTORS, Transceiver, within
from emulator.pluto.tree import Attribute, Channel, Device, stored, whole_part

DAC, ADC = "cf-ad9361-dds-core-lpc", "cf-ad9361-lpc"
_STATUS_REGISTER = 0x8000_0088
_SOURCE_REGISTER, _FROM_TONES, _FROM_BUFFER = 0x8000_0418, 0, 2


def dac_device(chip: Transceiver, dac: Dac) -> Device:
    scans = _scan_channels(chip, "interpolation", True, "le:S16/16>>0")
    tones = [_tone(dac, index) for index in range(2 * len(scans))]
    return Device("iio:device2", DAC, [*scans, *tones], debug=_dac_registers(dac))


def adc_device(chip: Transceiver) -> Device:
    # Every register reads 0. GNU Radio polls one for overflows, and aborts if it cannot.
    registers = {"direct_reg_access": Attribute(lambda: "0x0", lambda text: None)}
    scans = _scan_channels(chip, "decimation", False, "le:S12/16>>0")
    return Device("iio:device3", ADC, scans, debug=registers)


def _scan_channels(chip: Transceiver, factor: str, output: bool, form: str) -> list[Channel]:
    """Create the I and Q channels of the FPGA's receive or transmit IIO device.

    Writing a sample rate to these channels only selects the FPGA's decimation or interpolation
    factor. The sample rate of the AD9361 chip does not change.
    """
    rates = {
        "sampling_frequency": Attribute(
            lambda: chip.settings.sample_rate_hz // getattr(chip.settings, factor),
            lambda text: chip.change(**{factor: chip.fpga_factor(whole_part(text))}),
            shared=True,
        ),
        "sampling_frequency_available": Attribute(
            lambda: "".join(f"{chip.settings.sample_rate_hz // n} " for n in FPGA_FACTORS),
            shared=True,
        ),
    }
    return [
        Channel(f"voltage{index}", output, rates | _trims(), sample_format=form)
        for index in range(chip.hardware.scan_channels)
    ]


def _trims() -> dict[str, Attribute]:
    def fixed_point(text: str) -> str:
        return f"{within(float(text), -2, 2):f}"

    return {
        "calibscale": stored("1.000000", fixed_point),
        "calibphase": stored("0.000000", fixed_point),
    }


def _tone(dac: Dac, index: int) -> Channel:
    attributes = {
        "frequency": stored(0, whole_part),
        "phase": stored(0, whole_part),
        "raw": stored(1, int),
        "scale": Attribute(
            lambda: f"{dac.tone_scales.get(index, 0):f}",
            lambda text: dac.tone_scales.update({index: within(float(text), -2, 2)}),
        ),
    }
    name = f"TX{index // 4 + 1}_{'IQ'[index // 2 % 2]}_F{index % 2 + 1}"
    return Channel(f"altvoltage{index}", True, attributes, name=name)


def _dac_registers(dac: Dac) -> dict[str, Attribute]:
    """Create the attribute through which a client reads and writes the DAC's registers.

    Writing an address selects that register. Bit 0 of the status register reports an underflow.
    Writing a 1 to that bit clears it.
    """
    selected = [0]

    def write(text: str) -> None:
        selected[0], *value = (int(word, 0) for word in text.split())
        if selected[0] == _STATUS_REGISTER and value and value[0] & 1:
            dac.clear_underflow()

    def read() -> str:
        if selected[0] == _SOURCE_REGISTER:
            return hex(_FROM_BUFFER if dac.is_open else _FROM_TONES)
        return hex(selected[0] == _STATUS_REGISTER and dac.underflowed)

    return {"direct_reg_access": Attribute(read, write)}
