"""Notes and errors about the settings that a job (a command) cannot use.

If the job ignores a setting that would change the result of a real experiment, it names the setting
in a note. If its result would be for completely different traffic, it refuses to run. A setting
that is only meant for another radio or command is silently ignored, so that one scenario works with
all radios and commands.
"""

from sdr_app.errors import ScenarioError
from sdr_app.jobs import Job
from sdr_app.scenario.capability import Capability
from sdr_app.scenario.catalogue import SETTINGS, is_stated, stated_keys
from sdr_app.scenario.declaration import Need, Situation
from sdr_app.scenario.model import Scenario


def notes_on_settings(
    scenario: Scenario, job: Job, radio: Capability | None = None
) -> tuple[str, ...]:
    """Return notes on the given settings that the job ignores, or that have no effect.

    Raises `ScenarioError` for a setting whose `refused_by` includes the job.

    >>> notes_on_settings(Scenario(policy="ucb"), Job.THEORY)[0]
    '`theory` ignores policy, which would change the result. `run` and `simulate` use it.'
    """
    here, stated = Situation(job, scenario, radio), stated_keys(scenario)
    if refused := [key for key in stated if job in SETTINGS[key].refused_by]:
        raise ScenarioError(
            f"{job.in_words} cannot model the setting {refused[0]}, so its results would not "
            f"describe this scenario. Remove that setting. {_users_of(refused[:1])}"
        )
    notes = []
    if scenario.model_doubt and job in SETTINGS["model_doubt"].used_by:
        notes.append(scenario.model_doubt)
    if omitted := left_out(scenario, job, radio):
        notes.append(
            f"{job.in_words} ignores {_listed(omitted)}, which would change the result. "
            + _users_of(omitted)
        )
    for key in stated:
        need = unmet_need(key, here)
        if job in SETTINGS[key].used_by and need and need.then != "ignore":
            notes.append(need.otherwise.format(key=key))
    return tuple(dict.fromkeys(notes))


def left_out(scenario: Scenario, job: Job, radio: Capability | None = None) -> list[str]:
    """List the given settings that the job cannot use, although they would change its result."""
    if scenario.sensor_count > 1:  # A list of radios or of losses implies that setting.
        scenario = scenario.with_defaults(sensors=scenario.sensor_count)
    here = Situation(job, scenario, radio)
    noted = (key for key in stated_keys(scenario) if job in SETTINGS[key].noted_by)
    return [key for key in noted if not unmet_need(key, here)]


def without_dropped(scenario: Scenario, job: Job, radio: Capability) -> Scenario:
    """Return the scenario without the settings that this radio cannot apply.

    For example, `traffic` is removed for a real radio. Otherwise the stored scenario would wrongly
    suggest that the setting was used.
    """
    here = Situation(job, scenario, radio)
    needs = {key: unmet_need(key, here) for key in stated_keys(scenario)}
    dropped = [key for key, need in needs.items() if need and need.then == "drop"]
    if not dropped:
        return scenario
    return scenario.replace(channels=scenario.stated_channels, **dict.fromkeys(dropped))


def unmet_need(key: str, here: Situation) -> Need | None:
    """Return the condition that this setting needs in order to have an effect, if it is not met.

    `here` gives the job, the scenario and the radio. Returns None if every condition is met.
    """
    setting = SETTINGS[key]
    companions = setting.only_with
    if companions and not any(is_stated(here.scenario, other) for other in companions):
        reason = f"{{key}} is not used, since it is only for {' or '.join(companions)}."
        return Need(lambda _: False, reason, "tell")
    if setting.needs and not setting.needs.is_met(here):
        return setting.needs
    return None


def _users_of(keys: list[str]) -> str:
    """Return a sentence that says whether `run`, `simulate` or both use all of these settings."""
    jobs = [
        job.in_words
        for job in (Job.RUN, Job.SIMULATE)
        if all(job in SETTINGS[key].used_by for key in keys)
    ]
    verb = "uses" if len(jobs) == 1 else "use"
    return f"{_listed(jobs)} {verb} {'it' if len(keys) == 1 else 'them'}."


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
