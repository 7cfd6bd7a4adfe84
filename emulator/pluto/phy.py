"""The IIO device `ad9361-phy`: its attributes, and what reading or writing each one does."""

from collections.abc import Callable
from dataclasses import replace

from emulator.pluto import usb
from emulator.pluto.board_time import BoardTime
from emulator.pluto.dac import QUIETEST_GAIN_DB
from emulator.pluto.transceiver import (
    ENSM_MODES,
    FASTLOCK_PROFILES,
    GAIN_MODES,
    Refusal,
    Transceiver,
    gain_range_db,
    within,
)
from emulator.pluto.tree import Attribute, Channel, Device, stored, whole_part

Attributes = dict[str, Attribute]

_STOCK_BANDWIDTH_HZ = 20_000_000
_TEMPERATURE_MILLIDEGREES = 35_000


def phy_device(chip: Transceiver, time: BoardTime, rssi_db: Callable[[], float]) -> Device:
    fir = Attribute(lambda: int(chip.fir_enabled), lambda text: chip.set_fir(_flag(text)), True)
    both_ways = {
        "sampling_frequency": Attribute(
            lambda: chip.settings.sample_rate_hz,
            lambda text: chip.set_sample_rate(whole_part(text)),
            shared=True,
        ),
        "sampling_frequency_available": Attribute(
            lambda: _span(chip.lowest_rate_hz, chip.hardware.highest_rate_hz), shared=True
        ),
        "filter_fir_en": fir,
    }
    receive = _only_awake(chip, _receive_path(chip, rssi_db) | both_ways)
    transmit = _only_awake(chip, _transmit_path(chip) | both_ways)
    # On a virtual 2r2t board, the second receiver and transmitter share the settings of the first.
    paths = [f"voltage{index}" for index in range(chip.hardware.scan_channels // 2)]

    def path_rates(*stages: str) -> Attribute:
        def read() -> str:
            multiples = zip(("BBPLL", *stages), (32, 8, 4, 4, 2, 1), strict=True)
            return " ".join(f"{name}:{n * chip.settings.sample_rate_hz}" for name, n in multiples)

        return Attribute(read)

    return Device(
        "iio:device0",
        "ad9361-phy",
        [
            Channel("altvoltage0", True, _only_awake(chip, _receive_lo(chip)), name="RX_LO"),
            Channel("altvoltage1", True, _only_awake(chip, _transmit_lo(chip)), name="TX_LO"),
            *(Channel(id, False, receive) for id in paths),
            *(Channel(id, True, transmit) for id in paths),
            Channel("temp0", False, {"input": Attribute(lambda: _TEMPERATURE_MILLIDEGREES)}),
            Channel("out", False, {"voltage_filter_fir_en": fir}),
        ],
        attributes={
            "calib_mode": Attribute(lambda: _calib_mode(chip), chip.set_calib_mode),
            "ensm_mode": Attribute(lambda: chip.settings.ensm_mode, chip.set_ensm_mode),
            "ensm_mode_available": Attribute(lambda: " ".join(ENSM_MODES)),
            "filter_fir_config": stored("FIR Rx: 0,0 Tx: 0,0", lambda _: "FIR Rx: 128,4 Tx: 128,4"),
            "rx_path_rates": path_rates("ADC", "R2", "R1", "RF", "RXSAMP"),
            "tx_path_rates": path_rates("DAC", "T2", "T1", "TF", "TXSAMP"),
            "trx_rate_governor": stored("nominal"),
            "xo_correction": stored(40_000_000, int),
        },
        debug={
            "direct_reg_access": Attribute(lambda: "0x0", lambda text: None),
            "loopback": _test_mode(chip, "loopback", words=1),
            "bist_prbs": _test_mode(chip, "bist_prbs", words=1),
            "bist_tone": _test_mode(chip, "bist_tone", words=4),
        }
        | _host_time(time),
    )


def _only_awake(chip: Transceiver, attributes: Attributes) -> Attributes:
    def guarded(attribute: Attribute) -> Attribute:
        def write(text: str) -> None:
            chip.check_awake()
            attribute.write(text)

        return replace(attribute, write=write)

    return {name: guarded(attribute) for name, attribute in attributes.items()}


def _receive_lo(chip: Transceiver) -> Attributes:
    chosen = stored(0, lambda text: within(int(text), 0, FASTLOCK_PROFILES - 1))

    def save() -> str:
        profile = int(str(chosen.read()))
        return f"{profile} {','.join(map(str, chip.save_profile(profile)))}"

    def load(text: str) -> None:
        profile, saved = text.split(maxsplit=1)
        chip.load_profile(int(profile), [int(byte) for byte in saved.split(",")])

    return {
        # The synthesiser has finite steps, so the frequency is a few hertz from the requested one.
        "frequency": Attribute(lambda: chip.written_lo_hz - 2, lambda text: chip.tune(int(text))),
        "frequency_available": Attribute(lambda: _span(*chip.hardware.lo_range_hz)),
        "fastlock_store": Attribute(lambda: 0, lambda text: chip.store_profile(int(text))),
        "fastlock_recall": Attribute(lambda: 0, lambda text: chip.recall_profile(int(text))),
        "fastlock_save": Attribute(save, chosen.write),
        "fastlock_load": Attribute(lambda: 0, load),
        "powerdown": Attribute(
            lambda: int(chip.settings.rx_powered_down),
            lambda text: chip.change(rx_powered_down=_flag(text)),
        ),
    }


def _transmit_lo(chip: Transceiver) -> Attributes:
    limits = chip.hardware.lo_range_hz
    return {
        "frequency": Attribute(
            lambda: chip.settings.tx_lo_hz - 2,
            lambda text: chip.tune_transmitter(int(text)),
        ),
        "frequency_available": Attribute(lambda: _span(*limits)),
        "powerdown": Attribute(
            lambda: int(chip.settings.tx_powered_down),
            lambda text: chip.change(tx_powered_down=_flag(text)),
        ),
    }


def _receive_path(chip: Transceiver, rssi_db: Callable[[], float]) -> Attributes:
    tracking = ("bb_dc_offset_tracking_en", "rf_dc_offset_tracking_en", "quadrature_tracking_en")
    return {
        "gain_control_mode": Attribute(lambda: chip.settings.gain_mode, chip.set_gain_mode),
        "gain_control_mode_available": Attribute(lambda: " ".join(GAIN_MODES), shared=True),
        "hardwaregain": Attribute(
            lambda: f"{chip.settings.gain_db:f} dB", lambda text: chip.set_gain(_decibels(text))
        ),
        "hardwaregain_available": Attribute(lambda: _span(*gain_range_db(chip.written_lo_hz))),
        "rf_bandwidth": _bandwidth(chip, 56_000_000),
        "rf_port_select": _locked("A_BALANCED"),
        "rssi": Attribute(lambda: f"{rssi_db():.2f} dB"),
        **{name: stored(1, int, shared=True) for name in tracking},
    }


def _transmit_path(chip: Transceiver) -> Attributes:
    return {
        "hardwaregain": Attribute(
            lambda: f"{chip.settings.tx_gain_db:f} dB",
            lambda text: chip.change(
                tx_gain_db=round(4 * within(_decibels(text), QUIETEST_GAIN_DB, 0)) / 4
            ),
        ),
        "hardwaregain_available": Attribute(lambda: "[-89.750000 0.250000 0.000000]"),
        "rf_bandwidth": _bandwidth(chip, 40_000_000),
        "rf_port_select": _locked("A"),
    }


def _bandwidth(chip: Transceiver, modified_widest_hz: int) -> Attribute:
    """Create the `rf_bandwidth` attribute.

    The driver clamps a bandwidth that is out of range and reports no error, so a client must read
    the value back to find out.
    """
    widest_hz = modified_widest_hz if chip.hardware.wide_range else _STOCK_BANDWIDTH_HZ

    def take(text: str) -> int:
        bandwidth_hz = min(max(int(text), 200_000), widest_hz)
        chip.update_filters()
        chip.busy_s = usb.BANDWIDTH_CHANGE_S if chip.hardware.usb else 0.0
        return bandwidth_hz

    return stored(18_000_000, take, shared=True)


def _calib_mode(chip: Transceiver) -> str:
    """Return the text that a client gets when it reads the `calib_mode` attribute.

    In the mode `manual_tx_quad`, the mode's name is followed by the calibrated phase.
    """
    return f"{chip.calib_mode} 21" if chip.calib_mode == "manual_tx_quad" else chip.calib_mode


def _locked(port: str) -> Attribute:
    """Create a port attribute that accepts only `port`. A Pluto has one RX port and one TX port."""

    def write(text: str) -> None:
        if text != port:
            raise Refusal

    return Attribute(lambda: port, write)


def _test_mode(chip: Transceiver, name: str, words: int) -> Attribute:
    """Create the IIO attribute that controls one of the chip's built-in test modes.

    A value that is written must consist of exactly `words` numbers. The first number is the mode,
    and a read returns only that number.
    """

    def write(text: str) -> None:
        numbers = [int(word, 0) for word in text.split()]
        within(len(numbers), words, words)
        chip.change(**{name: within(numbers[0], 0, 2)})

    return Attribute(lambda: getattr(chip.settings, name), write)


def _host_time(time: BoardTime) -> Attributes:
    """Create the IIO attributes with which a client reads, or waits for, the lock-step time.

    A client needs them because, in lock-step, the clock of its computer is unrelated to the
    emulator's time.
    """
    if not time.steps:
        return {}
    return {
        "lock_step_time_waits": Attribute(
            lambda: int(time.is_holding), lambda text: time.set_holding(bool(int(text)))
        ),
        "lock_step_time": Attribute(
            time.now_s, lambda text: time.wait_until(within(float(text), 0, 1e9)), waits=True
        ),
    }


def _span(low: int, high: int) -> str:
    return f"[{low} 1 {high}]"


def _decibels(text: str) -> float:
    return float(text.removesuffix("dB"))


def _flag(text: str) -> bool:
    return bool(within(int(text), 0, 1))
