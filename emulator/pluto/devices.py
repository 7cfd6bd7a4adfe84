"""The Pluto's three IIO devices: which attributes there are, and what each is wired to."""

from emulator.pluto.board_time import BoardTime
from emulator.pluto.dac import QUIETEST_GAIN_DB, Dac
from emulator.pluto.transceiver import (
    GAIN_MODES,
    HIGHEST_RATE_HZ,
    Transceiver,
    gain_range_db,
    within,
)
from emulator.pluto.tree import Attribute, Channel, Device, stored

PHY, DAC, ADC = "ad9361-phy", "cf-ad9361-dds-core-lpc", "cf-ad9361-lpc"
_STATUS_REGISTER = 0x8000_0088


def pluto_devices(chip: Transceiver, dac: Dac, time: BoardTime) -> list[Device]:
    rate = Attribute(
        lambda: chip.settings.sample_rate_hz, lambda text: chip.set_sample_rate(int(text)), True
    )
    rates = Attribute(lambda: f"{chip.settings.sample_rate_hz} ", shared=True)
    stream = {"sampling_frequency": rate, "sampling_frequency_available": rates}
    scans = [f"voltage{index}" for index in range(chip.hardware.scan_channels)]
    tones = [_tone(dac, index) for index in range(2 * len(scans))]
    return [
        _phy(chip, rate, time),
        Device(
            "iio:device2",
            DAC,
            [*(Channel(id, True, stream, sample_format="le:S16/16>>0") for id in scans), *tones],
            debug=_dac_registers(dac),
        ),
        Device(
            "iio:device3",
            ADC,
            [Channel(id, False, stream, sample_format="le:S12/16>>0") for id in scans],
            debug=_registers(),
        ),
    ]


def _phy(chip: Transceiver, rate: Attribute, time: BoardTime) -> Device:
    fir = Attribute(lambda: int(chip.fir_enabled), lambda text: chip.set_fir(_flag(text)), True)
    both_ways = {
        "sampling_frequency": rate,
        "sampling_frequency_available": Attribute(
            lambda: f"[{chip.lowest_rate_hz} 1 {HIGHEST_RATE_HZ}]", shared=True
        ),
        "filter_fir_en": fir,
    }
    receive, transmit = _receive_path(chip) | both_ways, _transmit_path(chip) | both_ways
    # The second receiver and transmitter of a 2r2t board share the first's settings here.
    paths = [f"voltage{index}" for index in range(chip.hardware.scan_channels // 2)]

    def path_rates(*stages: str) -> Attribute:
        def read() -> str:
            multiples = zip(("BBPLL", *stages), (32, 8, 4, 4, 2, 1), strict=True)
            return " ".join(f"{name}:{n * chip.settings.sample_rate_hz}" for name, n in multiples)

        return Attribute(read)

    return Device(
        "iio:device0",
        PHY,
        [
            Channel("altvoltage0", True, _receive_lo(chip), name="RX_LO"),
            Channel("altvoltage1", True, _transmit_lo(chip), name="TX_LO"),
            *(Channel(id, False, receive) for id in paths),
            *(Channel(id, True, transmit) for id in paths),
            Channel("out", False, {"voltage_filter_fir_en": fir}),
        ],
        attributes={
            "calib_mode": stored("auto"),
            "ensm_mode": stored("fdd"),
            "filter_fir_config": stored("FIR Rx: 0,0 Tx: 0,0", lambda _: "FIR Rx: 128,4 Tx: 128,4"),
            "rx_path_rates": path_rates("ADC", "R2", "R1", "RF", "RXSAMP"),
            "tx_path_rates": path_rates("DAC", "T2", "T1", "TF", "TXSAMP"),
            "trx_rate_governor": stored("nominal"),
            "xo_correction": stored(40_000_000, int),
        },
        debug=_registers()
        | _host_time(time)
        | {"loopback": stored(0, lambda text: within(int(text), 0, 0))},
    )


def _receive_lo(chip: Transceiver) -> dict[str, Attribute]:
    return {
        # The synthesiser's steps leave the frequency a few hertz off what was asked.
        "frequency": Attribute(lambda: chip.written_lo_hz - 2, lambda text: chip.tune(int(text))),
        "frequency_available": Attribute(lambda: _span(*chip.hardware.lo_range_hz)),
        "fastlock_store": Attribute(lambda: 0, lambda text: chip.store_profile(int(text))),
        "fastlock_recall": Attribute(lambda: 0, lambda text: chip.recall_profile(int(text))),
        "powerdown": stored(0, int),
    }


def _transmit_lo(chip: Transceiver) -> dict[str, Attribute]:
    limits = chip.hardware.lo_range_hz
    return {
        "frequency": Attribute(
            lambda: chip.settings.tx_lo_hz - 2,
            lambda text: chip.change(tx_lo_hz=within(int(text), *limits)),
        ),
        "frequency_available": Attribute(lambda: _span(*limits)),
        "powerdown": Attribute(
            lambda: int(chip.settings.tx_powered_down),
            lambda text: chip.change(tx_powered_down=_flag(text)),
        ),
    }


def _receive_path(chip: Transceiver) -> dict[str, Attribute]:
    tracking = ("bb_dc_offset_tracking_en", "rf_dc_offset_tracking_en", "quadrature_tracking_en")
    return {
        "gain_control_mode": Attribute(lambda: chip.settings.gain_mode, chip.set_gain_mode),
        "gain_control_mode_available": Attribute(lambda: " ".join(GAIN_MODES), shared=True),
        "hardwaregain": Attribute(
            lambda: f"{chip.settings.gain_db:f} dB", lambda text: chip.set_gain(_decibels(text))
        ),
        "hardwaregain_available": Attribute(lambda: _span(*gain_range_db(chip.written_lo_hz))),
        "rf_bandwidth": _bandwidth(56_000_000),
        "rf_port_select": stored("A_BALANCED"),
        **{name: stored(1, int, shared=True) for name in tracking},
    }


def _transmit_path(chip: Transceiver) -> dict[str, Attribute]:
    return {
        "hardwaregain": Attribute(
            lambda: f"{chip.settings.tx_gain_db:f} dB",
            lambda text: chip.change(
                tx_gain_db=round(4 * within(_decibels(text), QUIETEST_GAIN_DB, 0)) / 4
            ),
        ),
        "hardwaregain_available": Attribute(lambda: "[-89.750000 0.250000 0.000000]"),
        "rf_bandwidth": _bandwidth(40_000_000),
        "rf_port_select": stored("A"),
    }


def _tone(dac: Dac, index: int) -> Channel:
    attributes = {
        "frequency": stored(0, int),
        "phase": stored(0, int),
        "raw": stored(1, int),
        "scale": Attribute(
            lambda: f"{dac.tone_scales.get(index, 0):f}",
            lambda text: dac.tone_scales.update({index: within(float(text), -2, 2)}),
        ),
    }
    name = f"TX{index // 4 + 1}_{'IQ'[index // 2 % 2]}_F{index % 2 + 1}"
    return Channel(f"altvoltage{index}", True, attributes, name=name)


def _bandwidth(widest_hz: int) -> Attribute:
    """The driver clamps this one where it refuses others, so only reading back shows it."""
    return stored(18_000_000, lambda text: min(max(int(text), 200_000), widest_hz), shared=True)


def _registers() -> dict[str, Attribute]:
    """Every register reads 0. GNU Radio polls one for overflows, and aborts if it cannot."""
    return {"direct_reg_access": Attribute(lambda: "0x0", lambda text: None)}


def _dac_registers(dac: Dac) -> dict[str, Attribute]:
    """A write of an address selects it. Bit 0 of the status is underflow, and a 1 clears it."""
    selected = [0]

    def write(text: str) -> None:
        selected[0], *value = (int(word, 0) for word in text.split())
        if selected[0] == _STATUS_REGISTER and value and value[0] & 1:
            dac.clear_underflow()

    def read() -> str:
        return hex(selected[0] == _STATUS_REGISTER and dac.underflowed)

    return {"direct_reg_access": Attribute(read, write)}


def _host_time(time: BoardTime) -> dict[str, Attribute]:
    """In lock-step the host's own clock means nothing, so it reads and sleeps on this one."""
    if not time.steps:
        return {}
    return {
        "lock_step_time": Attribute(
            time.now_s, lambda text: time.wait_until(within(float(text), 0, 1e9)), waits=True
        )
    }


def _span(low: int, high: int) -> str:
    return f"[{low} 1 {high}]"


def _decibels(text: str) -> float:
    return float(text.removesuffix("dB"))


def _flag(text: str) -> bool:
    return bool(within(int(text), 0, 1))
