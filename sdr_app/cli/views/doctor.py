"""Print the results of `doctor` in the terminal."""

from collections.abc import Iterator
from pathlib import Path

import yaml

from sdr_app.experiments.doctor.install import Check
from sdr_app.radios.measurement import Measurement
from sdr_app.reports.rows import Row
from sdr_app.reports.terminal import say, show_rows, show_warning
from sdr_app.scenario.noise_reference import NoiseReference


def show_checks(checks: list[Check], warnings: list[str]) -> None:
    """Print any warnings about the radio, and then which optional software is installed."""
    for warning in warnings:
        show_warning(warning)
    say(
        "A Pluto needs libiio, pylibiio and pyadi-iio. The emulator, rtl_tcp and recordings need "
        "none of the software below.",
        "",
    )
    show_rows(Row(check.name, "ok" if check.ok else "not ok", check.detail) for check in checks)


def show_measurement(measured: Measurement, saved: Path | None = None) -> None:
    """Print what was measured on a radio, its problems, and the settings to use."""
    say("", f"Measured on {measured.radio}", "")
    show_rows(_rows(measured))
    for note in measured.notes:
        say("", note)
    for problem in measured.problems:
        say("", f"Problem: {problem}", style="bold red")
    if saved:
        say(
            "",
            f"The gain, the slot length and the radio's delays are saved in {saved}. Give that "
            "file to other commands as their scenario.",
        )
        return
    say("", "Suggested settings for your scenario:", "")
    say(*yaml.safe_dump(measured.suggested, sort_keys=False).splitlines())


def show_reference(reference: NoiseReference, path: Path, as_json: bool) -> None:
    """Print the noise reference that was saved, and how to use it."""
    if as_json:
        print(reference.model_dump_json(indent=2))
        return
    lowest, highest = min(reference.noise_dbfs), max(reference.noise_dbfs)
    say(
        f"The noise floor of {reference.radio} is {lowest:.1f} to {highest:.1f} dBFS across its "
        "channels."
    )
    say(
        "Connect the antenna again. Then run `sdr-app run` or `sdr-app survey` with "
        f"--noise-reference {path}"
    )


def _rows(measured: Measurement) -> Iterator[Row]:
    for label, median_ms, p99_ms in (
        ("Retune, ms", measured.retune_median_ms, measured.retune_p99_ms),
        ("Hop and sense, ms", measured.hop_median_ms, measured.hop_p99_ms),
    ):
        yield Row(label, f"{median_ms:.3f}", f"median; 99th percentile {p99_ms:.3f}")
    if measured.stale_blocks is not None:
        stock = (
            f"old blocks read after a hop; {measured.stock_stale_blocks} with the driver's "
            "default buffering"
        )
        yield Row("Stale blocks", str(measured.stale_blocks), stock)
    if measured.settling_us is not None:
        yield Row(
            "Settling, us",
            f"{measured.settling_us:.0f}",
            "how long the samples take to become steady after a hop",
        )
    if floors := [floor for floor in measured.noise_dbfs if floor is not None]:
        highest = f"on the quietest channel; {max(floors):.1f} on the noisiest"
        yield Row("Noise floor, dBFS", f"{min(floors):.1f}", highest)
    if measured.gain_db is not None:
        yield Row("Gain, dB", f"{measured.gain_db:g}")
    yield Row("Clipped captures", f"{measured.clipped_share:.1%}")
    yield Row(
        "Shortest slot, ms",
        f"{measured.shortest_slot_ms:g}",
        f"for sensing only: {measured.slot_basis}",
    )
    if listening_ms := measured.shortest_listening_slot_ms:
        each_ms = 1 + (measured.delays.fetch_share if measured.delays else 0)
        more = (
            "to sense and then listen for 1 ms; each further 1 ms of listening adds "
            f"{each_ms:.2g} ms"
        )
        yield Row("", f"{listening_ms:g}", more)
    if sending_ms := measured.shortest_sending_slot_ms:
        yield Row(
            "", f"{sending_ms:g}", "to sense and then transmit a packet to a radio of the same kind"
        )
    if measured.overhead_ms is not None:
        use = "the part of a slot that carries no data; give it to `survey --overhead-ms`"
        yield Row("Overhead, ms", f"{measured.overhead_ms:g}", use)
