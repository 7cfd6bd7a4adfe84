"""A command's help. `-h` shows its main flags, and `--help` shows every flag and the presets."""

from collections import defaultdict
from pathlib import Path
from typing import Any

from typer.core import TyperCommand

from sdr_app.cli.main_flags import MAIN_FLAGS

_PRESETS = Path(__file__).parent.parent / "scenario" / "presets"
_IS_SHORT = "sdr_app.short_help"
_ARGUMENTS, _OWN = "Arguments", "Options"
EXAMPLES = {
    "run": {
        "run": "Round robin on 8 emulated channels",
        "run --live": "Watch the run in a browser",
        "run negative --channels 4 --seed 1": "A preset, with changes",
        "run cooperation --sensors 3": "Three sensors, under fading",
        "run --radio capture_868M_1M6.cu8": "Run on a recording",
        "run 802.15.4 --radio pluto:usb:1.5.5": "Run on a Pluto",
    },
    "report": {
        "report first --figures pdf --size column": "Figures for a paper",
        "report first second": "Compare two runs",
    },
    "watch": {
        "watch first": "Replay a run, or follow it live",
        "watch first second": "Two runs side by side",
        "watch --radio pluto:usb:1.5.5 --scenario 802.15.4": "A radio's waterfall",
    },
    "theory": {
        "theory --channels 8 --p01 0.2 --p11 0.8": "Round robin's throughput",
        "theory --snr-db -10 --pfa 0.05": "Throughput with sensing errors",
    },
    "simulate": {
        "simulate --policy adaptive": "A policy that learns the channels",
        "simulate --users 3 --policy partition": "Three secondary users on one band",
    },
    "sweep": {
        'sweep --vary "p11=0.5..0.9 by 0.1"': "Compare simulation with theory",
        "sweep --policy ucb,adaptive --channels 2..6": "Compare two policies",
        "sweep --runs --snr-db -12..-6 --slots 2000": "Full runs, with IQ samples",
    },
    "roc": {
        "roc --samples 256 --snr-db -6": "On white noise",
        "roc impaired": "With fading and receiver impairments",
        "roc --noise quiet.cu8 --samples 128": "On your own receiver's noise",
        "roc --fading --sensors 1,3,5": "Cooperative sensing",
        "roc --detector energy,eigenvalue --waveform qpsk": "Compare two detectors",
    },
    "dataset": {"dataset --snr-db -20..10 --samples 256": "Training data at 31 SNRs"},
    "survey": {
        "survey scan.csv": "A table or a spectrum log",
        "survey pluto:usb:1.5.5 --scenario 802.15.4": "A live band",
    },
    "emulate": {
        "emulate --zmq tcp://127.0.0.1:5555": "A band for `run --radio tcp://...`",
        "emulate --iiod 127.0.0.1:30431": "A virtual Pluto",
    },
    "receive": {"receive --radio tcp://127.0.0.1:5555": "Receive from a running emulator"},
    "doctor": {
        "doctor": "Check the installation",
        "doctor --radio pluto:usb:1.5.5": "Also measure a radio",
        "doctor lab --radio pluto:usb:1.5.5 --save-scenario bench.yaml": "Also save good settings",
    },
    "companion": {"companion flowgraphs/closed_loop_qt.grc": "Open a flowgraph"},
    "schema": {"schema": "To save as scenario.schema.json"},
}
"""For each command, some examples and what each one does."""


class GroupedCommand(TyperCommand):
    """A command whose help is plain text.

    Typer's default help, drawn in boxes, is slow to print and cuts off the names of long flags.
    """

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Parse the arguments, and remember whether the short help (`-h`) was asked for."""
        ctx.meta[_IS_SHORT] = "-h" in args and "--help" not in args and self.name in MAIN_FLAGS
        return super().parse_args(ctx, args)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """List the arguments, the command's own options, and then each group of shared flags."""
        from sdr_app.scenario.declaration import Group

        if ctx.meta.get(_IS_SHORT):
            self._format_main_options(ctx, formatter)
            return
        records = defaultdict(list)
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                own = _ARGUMENTS if parameter.param_type_name == "argument" else _OWN
                records[getattr(parameter, "rich_help_panel", None) or own].append(record)
        for title in (_ARGUMENTS, _OWN, *Group):
            if records[title]:
                with formatter.section(title):
                    formatter.write_dl(records[title])

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        """End the help with examples, and with the presets if the command takes a scenario."""
        with formatter.section("Examples"):
            uses = EXAMPLES[self.name or ""].items()
            formatter.write_dl([(f"sdr-app {use}", what) for use, what in uses], col_max=52)
        if ctx.meta.get(_IS_SHORT):
            formatter.write_paragraph()
            formatter.write_text(f"`sdr-app {self.name} --help` explains every flag in full.")
        elif any(parameter.name == "source" for parameter in self.params):
            with formatter.section("Presets, to give as the scenario"):
                formatter.write_dl([_summary(path) for path in sorted(_PRESETS.glob("*.yaml"))])

    def _format_main_options(self, ctx: Any, formatter: Any) -> None:
        records = {each.opts[0]: each.get_help_record(ctx) for each in self.get_params(ctx)}
        arguments = [each.opts[0] for each in self.params if each.param_type_name == "argument"]
        with formatter.section(_ARGUMENTS):
            formatter.write_dl([records[name] for name in arguments if records[name]])
        with formatter.section("Main options"):
            main = MAIN_FLAGS[self.name or ""].items()
            formatter.write_dl([((records[flag] or [flag])[0], help) for flag, help in main])


def _summary(preset: Path) -> tuple[str, str]:
    """Return a preset's name, and the description in its first line."""
    return preset.stem, preset.read_text(encoding="utf-8").splitlines()[0].removeprefix("# ")
