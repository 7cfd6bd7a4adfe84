"""Shared parts of the settings' declarations: which jobs use a setting, and on what condition."""

from sdr_app.jobs import Job
from sdr_app.scenario.capability import Capability
from sdr_app.scenario.declaration import Need, Situation
from sdr_app.scenario.radio_name import is_own_emulator
from sensing.files.opening import files_named_by

NO_SAMPLES = Job.THEORY | Job.SIMULATE
"""The jobs that use no samples, and model the detector by its two error rates."""
SENSING = Job.RUN | Job.SURVEY
"""The jobs that calibrate a detector, and then sense with a radio slot by slot."""
ON_A_RADIO = SENSING | Job.DOCTOR | Job.RECEIVE
SERVING = Job.EMULATE | Job.PLAYOUT
MAKING_BLOCKS = Job.ROC | Job.DATASET
"""The jobs that generate blocks of samples for one channel, with and without a signal."""
MAKING_SAMPLES = SENSING | Job.EMULATE | MAKING_BLOCKS
"""The jobs that can generate samples with an emulated receiver."""
MAKING_TRAFFIC = SENSING | SERVING | NO_SAMPLES
READING_TABLES = MAKING_TRAFFIC | Job.TABLE_SURVEY


def radio_can(capability: Capability, otherwise: str) -> Need:
    """Return the condition for a setting that works only on a radio with this capability.

    On any other radio, the setting is removed, and the sentence `otherwise` is shown as a note.
    """
    return Need(lambda here: here.radio is None or capability in here.radio, otherwise, "drop")


def _is_hardware(here: Situation) -> bool:
    return here.radio is None or (
        Capability.HOP in here.radio and Capability.SHARE not in here.radio
    )


def _is_recording(here: Situation) -> bool:
    return here.radio is not None and Capability.HOP not in here.radio


def _reads_a_file(here: Situation) -> bool:
    is_table = here.job is Job.TABLE_SURVEY or bool(here.scenario.traffic)
    return is_table or _is_recording(here) or bool(files_named_by(here.scenario.radio))


def _is_emulated_by_us(here: Situation) -> bool:
    return here.radio is None or Capability.TRAFFIC in here.radio


def _may_send(here: Situation) -> bool:
    """Check whether the packet settings (the `link` section) can matter to this job.

    They can matter to any job except theory and simulation. Those two jobs model packets only if
    there are several secondary users or a jammer.
    """
    return here.job not in NO_SAMPLES or here.scenario.is_shared


def _decides_the_air(here: Situation) -> bool:
    """Check whether the `radio` setting affects the job's result.

    For theory and simulation it matters only if it names a recording, and the scenario has no
    model, `traffic` or `pattern` that describes the traffic.
    """
    scenario = here.scenario
    if here.job not in NO_SAMPLES:
        return True
    is_described = scenario.states_model or scenario.traffic or scenario.pattern
    is_elsewhere = not (is_described or is_own_emulator(scenario.radio))
    return is_elsewhere and bool(files_named_by(scenario.radio))


def _places_the_threshold(here: Situation) -> bool:
    rules = (here.scenario.weakest_snr_db, here.scenario.threshold_dbfs)
    if here.scenario.known_noise and here.scenario.snr_db is not None:
        return True
    return here.job not in SENSING or rules != (None, None)


def _may_change_error_rates(here: Situation) -> bool:
    return here.job not in NO_SAMPLES or None in (here.scenario.pfa, here.scenario.pmd)


def _has_signal_strength(here: Situation) -> bool:
    scenario = here.scenario
    has_snr = scenario.snr_db is not None or not scenario.propagation.is_ideal
    return here.job not in NO_SAMPLES or (has_snr and _may_change_error_rates(here))


OPEN_ERROR_RATES = Need(
    _may_change_error_rates,
    "{key} has no effect here, because --pfa and --pmd already give both error rates. Leave out "
    "either --pfa or --pmd.",
    "tell",
)
AN_SNR = Need(
    _has_signal_strength,
    "{key} has no effect here, because --pfa and --pmd are the error rates of the fused decision, "
    "for any number of sensors. To see the benefit of more sensors, give --snr-db and only one of "
    "--pfa and --pmd.",
    "tell",
)
SENSORS = Need(
    lambda here: bool(here.scenario.sensors) or here.scenario.sensor_count > 1,
    "{key} has no effect with only one sensor. Add --sensors N, or --sensor RADIO.",
    "tell",
)
EMULATED_LOSS = Need(
    lambda here: (
        _may_change_error_rates(here)
        and (here.radio is None or Capability.SHARE in here.radio or bool(here.scenario.truth))
    ),
    "{key} has no effect here. It is an emulated loss, so a run or a survey uses it only on the "
    "emulator. If you use virtual radios, give it to `sdr-app emulate` instead. `theory` and "
    "`simulate` use it only if you leave out --pfa or --pmd.",
    "tell",
)
HARDWARE = Need(_is_hardware, "{key} applies only to a real or a virtual radio.")
A_GAIN = Need(
    _is_hardware,
    "This radio has no gain setting. To sweep the gain, use a real or a virtual radio.",
)
A_RECORDING = Need(_is_recording, "{key} applies only to a recording.")
A_PLAN = radio_can(
    Capability.HOP,
    "The settings for the channel frequencies are ignored, because this radio cannot be tuned. It "
    "has fixed channels of its own.",
)
A_PLAN_OR_A_BAND = Need(
    lambda here: bool(here.scenario.band_hz) or A_PLAN.is_met(here), A_PLAN.otherwise, "drop"
)
A_FILE_OF_CHANNELS = Need(
    _reads_a_file,
    "{key} has no effect here, because it applies only to a table or a recording.",
    "tell",
)
OUR_TRAFFIC = Need(
    _is_emulated_by_us,
    "{key} describes the primary users, and a sweep can control them only on an emulator that it "
    "starts itself. Use --runs instead of --radio, so that the sweep starts an emulator.",
)
A_JAMMER = Need(
    lambda here: bool(here.scenario.active_jammer),
    "{key} applies only if there is a jammer. Add --jammer.",
)
PACKETS = Need(
    _may_send,
    "{key} is a setting of packets, and a simulation has packets only with several users or a "
    "jammer. Add --users or --jammer, or leave {key} out.",
)
NO_OTHER_AIR = Need(
    _decides_the_air,
    "{key} has no effect here, because `theory` and `simulate` do not open a radio. They use the "
    "traffic that the scenario describes. To use the radio, use `sdr-app run`.",
)
A_MISS_RULE = Need(
    _places_the_threshold,
    "pmd is not used, because a missed-detection rate applies to a signal with a certain SNR, and "
    "no such SNR is given. To set the threshold from pmd, also give --weakest-snr-db.",
    "tell",
)
A_PLANNED_SLOT = Need(
    lambda here: here.job not in Job.SURVEY | Job.TABLE_SURVEY or bool(here.scenario.overhead_ms),
    "A survey uses {key} only when it plans the slot length. To make the survey plan the slot "
    "length, also give --overhead-ms.",
    "tell",
)
A_STATISTIC = Need(
    lambda here: not here.scenario.senses_energy, "The energy detector ignores {key}.", "tell"
)
