"""The sets of jobs, and the conditions, that many settings share."""

from sdr_app.jobs import Job
from sdr_app.scenario.capability import Capability
from sdr_app.scenario.declaration import Need, Situation
from sdr_app.scenario.radio_name import is_own_emulator
from sensing.files.opening import files_named_by

NO_SAMPLES = Job.THEORY | Job.SIMULATE
"""They take a detector as its two error rates."""
SENSING = Job.RUN | Job.SURVEY
"""They calibrate a detector, and step a radio through slots."""
ON_A_RADIO = SENSING | Job.DOCTOR | Job.RECEIVE
SERVING = Job.EMULATE | Job.PLAYOUT
MAKING_BLOCKS = Job.ROC | Job.DATASET
"""They make blocks of one channel, with a signal and without."""
MAKING_SAMPLES = SENSING | Job.EMULATE | MAKING_BLOCKS
"""They have an emulated receiver."""
MAKING_TRAFFIC = SENSING | SERVING | NO_SAMPLES
READING_TABLES = MAKING_TRAFFIC | Job.TABLE_SURVEY


def radio_can(capability: Capability, otherwise: str) -> Need:
    """Make the need of a setting that some radios cannot use. It is dropped, with a note."""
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
    """A simulation stands for a run that sends only where that run would have to."""
    return here.job not in NO_SAMPLES or here.scenario.is_shared


def _decides_the_air(here: Situation) -> bool:
    """Without samples, only a recording that nothing else describes would change the answer."""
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
    "{key} changes nothing here, because --pfa and --pmd already give both error rates. Leave "
    "one of them out.",
    "tell",
)
AN_SNR = Need(
    _has_signal_strength,
    "{key} changes nothing here, because --pfa and --pmd are the rates of the fused decision. To "
    "see what the sensors gain, give --snr-db and only one of those rates.",
    "tell",
)
SENSORS = Need(
    lambda here: bool(here.scenario.sensors) or here.scenario.sensor_count > 1,
    "{key} changes nothing with one sensor. Add --sensors N, or --sensor RADIO.",
    "tell",
)
EMULATED_LOSS = Need(
    lambda here: (
        _may_change_error_rates(here) and (here.radio is None or Capability.SHARE in here.radio)
    ),
    "{key} changes nothing here. It needs the emulator, or only one of --pfa and --pmd. For "
    "virtual radios, give it to `emulate`.",
    "tell",
)
HARDWARE = Need(_is_hardware, "{key} is for a real or a virtual radio.")
A_GAIN = Need(_is_hardware, "This radio has no gain to sweep. Use a real or a virtual radio.")
A_RECORDING = Need(_is_recording, "{key} is for a recording.")
A_PLAN = radio_can(Capability.HOP, "This radio does not use the channel plan.")
A_PLAN_OR_A_BAND = Need(
    lambda here: bool(here.scenario.band_hz) or A_PLAN.is_met(here), A_PLAN.otherwise, "drop"
)
A_FILE_OF_CHANNELS = Need(_reads_a_file, "{key} is for a table or a recording.", "tell")
OUR_TRAFFIC = Need(
    _is_emulated_by_us,
    "{key} describes the primary users, and a sweep can set it only on its own emulator. "
    "Use --runs in place of --radio.",
)
A_JAMMER = Need(lambda here: bool(here.scenario.active_jammer), "{key} is for a jammer.")
PACKETS = Need(_may_send, "{key} is for a run that sends packets.")
NO_OTHER_AIR = Need(_decides_the_air, "The air is that of the model.")
A_MISS_RULE = Need(
    _places_the_threshold,
    "pmd is not used. To set the threshold by it, give --weakest-snr-db too.",
    "tell",
)
A_PLANNED_SLOT = Need(
    lambda here: here.job not in Job.SURVEY | Job.TABLE_SURVEY or bool(here.scenario.overhead_ms),
    "A survey uses {key} only to plan a slot. Give --overhead-ms too.",
    "tell",
)
A_STATISTIC = Need(
    lambda here: not here.scenario.senses_energy, "The energy detector ignores {key}.", "tell"
)
