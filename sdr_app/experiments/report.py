"""Summarise a run folder, and save the summary and the HTML report in that folder."""

from pathlib import Path

from sdr_app.analysis.run_summary import summarise
from sdr_app.analysis.summary import Summary
from sdr_app.errors import DiskFull, FolderError
from sdr_app.reports.pages import run_page
from sdr_app.runlog import RunFolder
from sdr_app.runlog.run_folder import REPORT, SUMMARY
from sdr_app.runlog.sigmf_metadata import write_metadata


def report(path: str | Path, import_policy: bool = False) -> Summary:
    """Summarise a run, finished or not, and save summary.json and report.html in its folder.

    If the folder cannot be written to, the summary is still returned, with a warning.

    Args:
        path: The run's folder.
        import_policy: Whether to import the run's custom policy and simulate it again. If False,
            no custom code is run, even if the run's scenario names some.
    """
    try:
        folder = RunFolder.open(path)
        header = folder.read_header()
        stored_prediction = header.simulated
        summary = summarise(folder, header, import_policy)
    except OSError as error:
        raise FolderError(f"Cannot read {error.filename or path}: {error.strerror}.") from None
    try:
        if header.simulated != stored_prediction and header.ending != "unfinished":
            folder.write_header(header)
        folder.write(SUMMARY, summary.model_dump_json(indent=2))
        write_metadata(folder, summary.scenario, header)
        folder.write(REPORT, run_page(summary))
    except OSError as error:
        summary.warnings.append(f"{error} Run `sdr-app report` on the folder once it is writable.")
        summary.lacked_room = isinstance(error, DiskFull)
    return summary
