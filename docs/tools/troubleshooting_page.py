"""Write docs/troubleshooting.md from the findings' declarations. `make docs` runs this.

The page is kept in the repository, so that it can be read without building the site.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

from sdr_app.scenario.spelling import worded
from sensing.findings import Finding

ROOT = Path(__file__).parent.parent.parent
PAGE = ROOT / "docs/troubleshooting.md"
_VERDICT = "sdr_app.analysis.verdict"
SYMPTOMS = {
    "The run ended early, lost slots, or found no signal": [f"{_VERDICT}.checks.experiment"],
    "Calibration warns about the noise floor or the threshold": [
        "sensing.calibration.doubts",
        "sensing.statistics.threshold",
    ],
    "There are too many false alarms or missed detections": [
        f"{_VERDICT}.checks.detector",
        "sensing.floor_steps",
    ],
    "The radio gives stale or frozen samples": [
        f"{_VERDICT}.checks.freshness",
        "sensing.radios.free_running.lock",
    ],
    "The traffic does not match the model": [
        f"{_VERDICT}.checks.model",
        f"{_VERDICT}.checks.returning_users",
    ],
    "The throughput differs from the prediction": [
        f"{_VERDICT}.checks.throughput",
        f"{_VERDICT}.judge",
    ],
    "There is no prediction": [f"{_VERDICT}.expectation"],
    "Packets are lost": [f"{_VERDICT}.checks.link"],
    "One of several sensors has a problem": [
        "sdr_app.analysis.sensor_findings",
        "sensing.fusion.calibration",
    ],
    "The run warns about interference, clipping or its log": [
        "sdr_app.analysis.interference_limit",
        "sdr_app.analysis.run_warnings",
    ],
    "A survey gives a warning": [
        f"sdr_app.experiments.survey.{name}" for name in ("job", "scan", "sources", "timed")
    ],
}
"""For each symptom, the modules that declare its findings. A test checks that none is missing."""
_TOP = """\
<!-- Made by `make docs`, from the Finding declarations and docs/tools/troubleshooting_page.py. -->

# Troubleshooting

Find your symptom below, or search this page for a **finding's code**, such as `low_snr`.
A run that has a problem prints its codes.
`summary.json` and `survey.json` list them under `findings`.
When a run has several findings, fix the first one first: it is often the cause of the others.

## The command does not start

| What you see | Where to look |
|---|---|
| A library or a radio is not found | Run `sdr-app doctor`, and see [Install](install.md) |
| An RTL-SDR is busy, or opens only as root | [An RTL-SDR](install.md#an-rtl-sdr) |
| The emulator gives no answer | Start `sdr-app emulate` first, and wait for its address |
| The slot is too short for the radio | Use the `--slot-ms` that the message suggests |
| A file is refused, or read wrongly | [File formats](files.md) |
| The folder in `--out` already exists | Give a new or empty folder. Results are never overwritten |
| A Pluto may still be transmitting | [Safety](lab.md#safety) |

## Symptoms in a result

{contents}

Below, a word in angle brackets, such as ⟨slots⟩, stands for a value from your run.
"""
_FIELD = re.compile(r"\{(\w+)[^{}]*\}")
_OPTIONAL_PHRASE = re.compile(r"(?<=[a-z.}])\{\w+\}")  # It is attached to the word before it.
_PASSED_ON = {
    "table_in_doubt": "The levels in a table do not show clearly which slots were idle. The "
    "message names the channels and the cause. If you know the level, give `--threshold-db`.",
    "no_prediction": "Theory could not be solved for this run. The message gives the reason.",
    "radio_set_up": "The radio, or its noise reference, is set up in a way that can falsify the "
    "measurement. The message says what to change.",
    "fell_silent": "Signals stopped being detected during the survey. Check the antenna and the "
    "gain, and survey again.",
}
"""Explanations of the findings whose whole message is made elsewhere."""


def findings_in(module: str) -> Iterator[Finding]:
    """List the findings that a module declares, alone or in a dictionary."""
    source = Path(str(import_module(module).__file__)).read_text(encoding="utf-8")
    for name, value in vars(import_module(module)).items():
        if re.search(rf"^{name}\b.* = ", source, re.MULTILINE):
            values = value.values() if isinstance(value, dict) else [value]
            yield from (each for each in values if isinstance(each, Finding))


def page() -> str:
    """List each finding under its symptom."""
    contents = "\n".join(
        f"- [{symptom}](troubleshooting.md#{_anchor(symptom)})" for symptom in SYMPTOMS
    )
    parts = [_TOP.format(contents=contents)]
    for symptom, modules in SYMPTOMS.items():
        messages: defaultdict[str, dict[str, None]] = defaultdict(dict)
        for finding in (each for module in modules for each in findings_in(module)):
            messages[finding.code][_message(finding)] = None
        entries = (
            f"- **`{code}`**: {' *Or:* '.join(texts)}\n" for code, texts in sorted(messages.items())
        )
        parts += [f"### {symptom}\n", "".join(entries)]
    return "\n".join(parts)


def _anchor(heading: str) -> str:
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def _message(finding: Finding) -> str:
    """Word a finding, with a placeholder for each value that only a real case has."""
    if _FIELD.fullmatch(finding.problem):
        return _PASSED_ON[finding.code]

    def value(field: re.Match[str]) -> str:
        return finding.phrases.get(field[1]) or _placeholder(field[1])

    parts = (_OPTIONAL_PHRASE.sub("", part) for part in (finding.problem, finding.remedy))
    problem, remedy = (_FIELD.sub(value, part) for part in parts)
    text = worded(Finding(finding.code, problem, remedy, finding.setting))
    return re.sub(r"`[^`]*`|--[a-z][\w-]+", lambda code: f"`{code[0].strip('`')}`", text)


def _placeholder(name: str) -> str:
    return f"⟨{name.replace('_', ' ')}⟩"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
