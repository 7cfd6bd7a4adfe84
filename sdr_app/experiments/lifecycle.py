"""Create, close and summarise a run's folder. Both `run` and the Run Logger block use this."""

from contextlib import suppress
from pathlib import Path

from sdr_app.analysis.summary import Summary
from sdr_app.experiments.report import report
from sdr_app.plan import Plan
from sdr_app.runlog import Header, RunFolder, SlotLog
from sdr_app.runlog.files import write_whole
from sdr_app.runlog.header import Ending
from sdr_app.runlog.recorder import Recorder
from sdr_app.runlog.run_folder import SCENARIO, SLOTS
from sdr_app.runlog.slot_log import groups_for
from sdr_app.runlog.spectrogram_file import SPECTROGRAM, spectrogram_as_json
from sdr_app.scenario import Scenario
from sdr_app.text_files import storable
from sensing.spectrogram import SpectrogramBuilder


class ActiveRun:
    """A new run folder in which slots can be logged.

    Always call `close` and then `summarise`, even if the run ends early.
    """

    def __init__(
        self, out: str | Path | None, scenario: Scenario, plan: Plan, header: Header
    ) -> None:
        self.header = header
        self.folder = RunFolder.create(out, scenario, header)
        groups = groups_for(header)
        self.log = SlotLog(self.folder.path / SLOTS, header.frequencies_hz, plan.slot_s, groups)
        samples_per_slot = plan.samples * plan.sensed
        self.recorder = Recorder(self.folder.path, samples_per_slot) if scenario.record else None
        self.picture: SpectrogramBuilder | None = None
        """The spectrogram that `close` saves, or None to save no spectrogram.

        For a real radio or a recording, the caller sets this attribute after calibration.
        """

    def close(self, ending: Ending, failure: str | None = None) -> None:
        """Close the files, and save the header with how the run ended, and why if it failed."""
        self.log.close()
        if self.recorder:
            self.recorder.close()
        self.record_ending(ending, failure)
        if spectrogram := self.picture and self.picture.finish():
            with suppress(OSError):  # The spectrogram is optional.
                write_whole(self.folder.path / SPECTROGRAM, spectrogram_as_json(spectrogram))

    def record_length(self, scenario: Scenario) -> None:
        """Save the scenario again, with `slots` set to the number of slots logged so far.

        This is for a run that ends when its data has been delivered.
        """
        with suppress(OSError):
            text = scenario.replace(slots=max(1, self.log.slots)).to_yaml()
            write_whole(self.folder.path / SCENARIO, text)

    def record_ending(self, ending: Ending, failure: str | None) -> None:
        """Save how the run ended, replacing any ending that was saved before."""
        self.header.ending, self.header.failure = ending, failure and storable(failure)
        with suppress(OSError):  # On a full disk, the earlier header and the log remain valid.
            self.folder.write_header(self.header)

    def summarise(self) -> Summary:
        """Compute the run's summary and verdict from its saved files, as `sdr-app report` does."""
        return report(self.folder.path, import_policy=True)
