"""Choose the kind of rig by the form of `radio`."""

import re
import secrets
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path

from sdr_app.errors import ScenarioError
from sdr_app.mac.rig import Rig
from sdr_app.radios.emulated.rig import own_emulator, running_emulator
from sdr_app.radios.pluto.rig import on_pluto
from sdr_app.radios.pluto.settings import is_pluto
from sdr_app.radios.recording import recorded
from sdr_app.radios.replay import replayed
from sdr_app.radios.sender import with_sender
from sdr_app.scenario import Scenario
from sdr_app.scenario.channel_plan import DEFAULT_PFA, REAL_TIME_SLOTS, check_pfa


@contextmanager
def open_rig(scenario: Scenario, transmit: bool = False) -> Iterator[Rig]:
    """Start or reach the scenario's radio, and release it afterwards.

    Only with `transmit` can it send, and no scenario can set that.
    """
    if transmit and not scenario.traffic:
        scenario = scenario.with_defaults(slots=REAL_TIME_SLOTS)
    check_pfa(scenario)
    notes = []
    if scenario.traffic and scenario.radio.lower() != "emulator":
        notes.append("--traffic is for the default radio, and is not used. Give it to `emulate`.")
        scenario = scenario.replace(traffic=None)
    with _opener(scenario, transmit) as rig:
        if (rig.scenario.p01 is None) != (rig.scenario.p11 is None):
            raise ScenarioError("An expected model needs both --p01 and --p11. Give both or none.")
        if scenario.truth and not rig.scenario.truth:
            notes.append("--truth is for a Pluto, and is not used.")
        rig = replace(
            rig,
            scenario=rig.scenario.with_defaults(pfa=DEFAULT_PFA, seed=secrets.randbits(32)),
            notes=(*rig.notes, *notes),
        )
        with with_sender(rig) if transmit else nullcontext(rig) as ready:
            yield ready


def _opener(scenario: Scenario, transmit: bool) -> AbstractContextManager[Rig]:
    radio = scenario.radio
    if is_pluto(scenario):
        return on_pluto(scenario, transmit)
    if scenario.truth:
        scenario = scenario.replace(truth=None)  # The other radios bring their own, or have none.
    if radio.lower() == "emulator":
        return own_emulator(scenario)
    if radio.lower().startswith("tcp://"):
        return running_emulator(scenario, radio)
    like_a_name_or_address = re.fullmatch(r"[\w.-]{2,30}:.*|\w{1,30}", radio)
    if like_a_name_or_address and not any(
        Path(radio + end).exists() for end in ("", ".sigmf-meta")
    ):
        raise ScenarioError(
            f"There is no radio or file called {radio}. "
            "--radio takes emulator, tcp://HOST:PORT, pluto:URI or a recording's path."
        )
    return nullcontext(replayed(scenario) or recorded(scenario))
