"""sdr-app doctor"""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from sdr_app.cli import options as o
from sdr_app.cli.scenario_flags import Flags, scenario_from
from sdr_app.errors import ExitCode, ScenarioError


def doctor(
    flags: Flags,
    source: o.Source = None,
    silence: Annotated[
        bool,
        typer.Option(
            "--silence", help="Turn the Pluto's transmitter fully off, and do nothing else."
        ),
    ] = False,
    reference: Annotated[
        Path | None,
        o.flag(
            "--save-noise-reference",
            "FILE",
            "Measure the receiver's own noise, and save it in this file for use with "
            "--noise-reference. Put a 50-ohm load on the antenna port first.",
        ),
    ] = None,
    saved: Annotated[
        Path | None,
        o.flag(
            "--save-scenario",
            "FILE",
            "Find a good gain and slot length for the radio, and save them in this new scenario "
            "file. The radio's measured delays are saved too, so that `emulate` can imitate the "
            "radio.",
        ),
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Check the installation, and measure a radio if one is named.

    The exit code is 1 if that radio fails or has a problem.
    """
    import sensing
    from sdr_app.cli.views.doctor import show_checks, show_measurement, show_reference
    from sdr_app.cli.views.live import live_view
    from sdr_app.experiments.doctor.install import check_install
    from sdr_app.experiments.doctor.measure import measure
    from sdr_app.experiments.doctor.reference import save_noise_reference
    from sdr_app.experiments.doctor.scenario_file import measure_at_a_good_gain, save_scenario
    from sdr_app.radios.pluto.settings import uri_of
    from sdr_app.runlog.files import check_new_file
    from sensing.radios.pluto.state import tell_transmitter_is_off

    scenario = scenario_from(source, flags)
    if saved:
        if silence or reference or "radio" not in scenario.model_fields_set:
            raise ScenarioError(
                "--save-scenario needs a --radio to measure, and cannot be combined with --silence "
                "or --save-noise-reference. Save the scenario first, and then run `sdr-app doctor "
                "SCENARIO --save-noise-reference FILE`."
            )
        check_new_file(saved)
    if silence:
        sensing.silence(uri := uri_of(scenario.radio))
        tell_transmitter_is_off(uri)
        print(json.dumps({"silent": True}) if as_json else "The transmitter is off.")
        return
    if reference:
        with live_view() as progress:
            noise = save_noise_reference(scenario, reference, progress)
        show_reference(noise, reference, as_json)
        return
    checks, measured = check_install(), None
    try:
        if "radio" in scenario.model_fields_set:
            # The doctor is to find the slot length, so no slot may be refused as too short.
            alone = scenario.replace(truth=None, sensed_channels=1, slot_ms=3.6e6)
            measured = measure_at_a_good_gain(alone) if saved else measure(alone)
    finally:  # If the radio does not open, the checks may show why.
        if not as_json:
            show_checks(checks, measured.warnings if measured else [])
    if saved and measured:
        save_scenario(scenario, measured, saved)
    if as_json:
        found = {"checks": list(map(asdict, checks)), "radio": measured and asdict(measured)}
        print(json.dumps(found, indent=2))
    elif measured:
        show_measurement(measured, saved)
    if measured and measured.problems:
        raise typer.Exit(ExitCode.FAILED)
