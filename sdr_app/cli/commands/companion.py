"""sdr-app companion"""

import os
import shutil
from pathlib import Path
from typing import Annotated

import typer


def companion(
    flowgraphs: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FLOWGRAPH]...", exists=True, help=".grc files to open."),
    ] = None,
    blocks_path: Annotated[
        bool,
        typer.Option(
            "--blocks-path",
            help=(
                "Print the folder of sdr-app's GNU Radio blocks, and exit. Add that folder to "
                "the environment variable GRC_BLOCKS_PATH."
            ),
        ),
    ] = False,
) -> None:
    """Open GNU Radio Companion with sdr-app's blocks.

    Companion runs on the current Python if GNU Radio can be imported there. Otherwise it runs in
    the environment that `make gnuradio` creates.
    """
    from sdr_app.experiments.doctor.gnu_radio import BLOCKS_PATH, find_gnu_radio

    if blocks_path:
        print(BLOCKS_PATH)
        return
    python, _ = find_gnu_radio()
    if not (script := shutil.which("gnuradio-companion")):
        raise OSError(
            "gnuradio-companion is not on the PATH. Install GNU Radio, or add the folder that "
            "contains gnuradio-companion to the PATH."
        )
    paths = os.pathsep.join(filter(None, [str(BLOCKS_PATH), os.environ.get("GRC_BLOCKS_PATH")]))
    # Companion runs flowgraphs with the Python that runs it, whatever its first line names.
    command = [python, script, *(str(path.absolute()) for path in flowgraphs or ())]
    os.execve(python, command, os.environ | {"GRC_BLOCKS_PATH": paths})
