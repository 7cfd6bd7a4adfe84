"""A scenario at slot level: no samples, and a detector reduced to its two error rates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

import policy
from policy import SensingErrors, Setup, SharedSimulation, SlotLayout
from policy.protocol import Flags
from policy.simulator import BATCHES, check_size
from policy.slot_states import ModelOrTrace
from policy.theory import throughput_bounds
from policy.theory.best_slot import interference_of
from policy.theory.exact import exact_throughput
from policy.theory.several_users import bounds_for, centralized_myopic
from policy.timed_slots import TimedSlots, cut_into_slots, slots_in, switches_per_slot
from policy.unslotted import unslotted_among
from sdr_app.analysis.shown import Columns, Shown, as_columns
from sdr_app.errors import ScenarioError
from sdr_app.jobs import Job
from sdr_app.scenario import Scenario, defaults, own_source
from sdr_app.scenario.channel_model import check_model_is_whole
from sdr_app.scenario.layout import check_layout, counts_send_time, has_timed_rows, layout_of
from sdr_app.scenario.policies import PolicySettings
from sdr_app.scenario.settings import Settings, resolve
from sdr_app.scenario.timed_trace import in_own_time
from sdr_app.scenario.traffic import model_of_trace, rows_played, trace_of, with_pattern_seed
from sdr_app.scenario.unused import left_out, notes_on_settings
from sdr_app.scenario.users import check_sharing_is_slotted, notes_on_sharing, stays_of
from sdr_app.tables import Trace
from sensing.energy import detection_probability, false_alarm_probability
from sensing.files.reading import Reading

_MOST_TIMED_CELLS = 2**25  # Slots times channels.


@dataclass(frozen=True, repr=False)
class SimulationSummary(Shown):
    """What a simulated policy earned, with its interval and the bounds of theory."""

    throughput: float
    low: float
    high: float
    """The 99% interval of the mean."""
    collisions: float
    slots: int
    replicas: int
    seed: int
    pfa: float
    pmd: float
    weighted_throughput: float
    """With each channel's rate; the throughput itself if none is given."""
    sensing_ms: float
    data_share: float
    """Of a slot, spent sending. On slotted air it is 1, unless one of the slot's times is given."""
    net_throughput: float
    """The weighted throughput times the data share."""
    genie_bound: float | None
    lagrangian_bound: float | None
    """No policy's weighted throughput beats either. They are for the model, so None on a trace."""
    lower_bound: float | None
    upper_bound: float | None
    """The paper's, for round robin on identical channels with K = 1 and a perfect detector."""
    theory: float | None = None
    """The policy's exact long-run throughput, where that is known."""
    weighted_low: float | None = None
    weighted_high: float | None = None
    """With `rates`, the 99% interval of the weighted throughput."""
    sensed_idle_share: float | None = None
    """For one user with no jammer."""
    interference: float | None = None
    """The share of the primary users' airtime that is hit, where the time of sending matters."""

    # With several users, or users that join and leave:
    user_throughputs: Sequence[float] | None = None
    """Each user's, over the slots for which it was there. `throughput` is the total."""
    user_collisions: float | None = None
    """Packets a slot that met another user's. `collisions` are with primary users."""
    fairness: float | None = None
    """Jain's index."""
    worst_user_share: float | None = None
    """Of the users' mean."""
    centralized_myopic: float | None = None

    # With a jammer:
    jammed: float | None = None
    """Choices a slot whose channel was idle but for the jammer."""
    throughput_without_jammer: float | None = None
    """Of the same users on the same air."""

    notes: Sequence[str] = ()
    """What was assumed, and which stated settings the figures leave out."""

    def columns(self) -> Columns:
        """Give its figures as one row."""
        return as_columns([vars(self)])

    def _essentials(self) -> dict[str, object]:
        names = ("throughput", "low", "high", "theory", "collisions", "slots", "replicas", "seed")
        essentials = {name: getattr(self, name) for name in names}
        return essentials | {"notes": " ".join(self.notes) or None}


@dataclass(frozen=True)
class SimulationJob:
    """A simulation that has been checked and is ready to run, here or on a worker."""

    scenario: Scenario
    """As stated, with the size, the seed and any model filled in. It identifies a sweep's point."""
    settings: Settings
    replicas: int
    traffic: ModelOrTrace
    errors: SensingErrors
    notes: tuple[str, ...]
    readings: tuple[Reading, ...] = ()
    left_out: tuple[str, ...] = ()
    """The stated settings that would change the figures."""
    idle_shares: tuple[float, ...] = ()
    """Of each channel of a trace, over the rows that are played."""
    packed_policy: bytes | None = None
    """A user's own policy with its code, for a worker on another machine."""

    @property
    def layout(self) -> SlotLayout:
        """The times of a slot."""
        return layout_of(self.scenario)

    @property
    def times_sending(self) -> bool:
        """Whether the time of sending is stated, or decides what a slot earns."""
        return self.scenario.is_unslotted or counts_send_time(self.scenario)

    @property
    def data_share(self) -> float:
        """The share of a slot that carries data. Otherwise it is what a stated slot has left."""
        if self.times_sending:
            return self.layout.data_share
        return 1 - self.layout.send_from_ms / self.layout.slot_ms if self.scenario.slot_ms else 1.0

    @property
    def setup(self) -> Setup:
        """What the policy knows, with the model as this simulation's slots meet it."""
        setup = self.settings.policy.setup_with(self.errors)
        return replace(setup, model=tuple(self.scenario.model() or ()) or None)

    def run(self, on_slot: Callable[[int], None] | None = None) -> SimulationSummary:
        """Simulate, and put the bounds beside the result. `on_slot` is told the slots done."""
        chosen = self.settings.policy
        if self.packed_policy:
            own_source.receive(chosen.name, self.packed_policy)
        setup = self.setup
        slots, seed = self.settings.slots, self.settings.seed
        size: dict[str, Any] = {"slots": slots, "replicas": self.replicas, "seed": seed}
        stays = stays_of(self.scenario, slots)
        run = partial(policy.simulate_users, chosen.factory(), setup, self.traffic, stays, **size)
        result = run(jammer=self.scenario.active_jammer, on_slot=on_slot)
        model = setup.model if isinstance(self.traffic, Sequence) else None
        genie = lagrangian = paper = None
        is_alone = not self.scenario.is_shared
        if model and not self.scenario.is_unslotted:
            genie, lagrangian = bounds_for(model, setup, stays, slots)
            if len(set(model)) == setup.sensed == 1 and abs(model[0].memory) < 1 and is_alone:
                paper = throughput_bounds(model[0], len(model))
        exact = exact_throughput(chosen.name, setup, self.errors) if model and is_alone else None
        low, high = result.interval
        weighted = result.weighted_interval if setup.rates else (None, None)
        return SimulationSummary(
            result.throughput,
            low,
            high,
            collisions=result.collisions,
            **size,
            pfa=self.errors.pfa,
            pmd=self.errors.pmd,
            weighted_throughput=result.weighted_throughput,
            sensing_ms=self.layout.sense_ms,
            data_share=self.data_share,
            net_throughput=result.weighted_throughput * self.data_share,
            genie_bound=genie,
            lagrangian_bound=lagrangian,
            lower_bound=paper.lower if paper else None,
            upper_bound=paper.upper if paper else None,
            theory=exact,
            weighted_low=weighted[0],
            weighted_high=weighted[1],
            sensed_idle_share=result.throughput + result.collisions if is_alone else None,
            interference=self._interference(result.overlap) if self.times_sending else None,
            notes=self.notes,
            **self._of_sharing(setup, stays, result, run),
        )

    def _interference(self, overlap: float) -> float:
        idle_shares = self.idle_shares or [each.idle_share for each in self.setup.model or ()]
        return interference_of(overlap, self.data_share, idle_shares)

    def _of_sharing(
        self,
        setup: Setup,
        stays: list[range],
        result: SharedSimulation,
        without_jammer: Callable[[], SharedSimulation],
    ) -> dict[str, Any]:
        """Give the fields that only several users, or a jammer, have."""
        slots, seed = self.settings.slots, self.settings.seed
        found: dict[str, Any] = {}
        if self.scenario.active_jammer:
            found["jammed"] = result.jammed
            found["throughput_without_jammer"] = without_jammer().throughput
        if self.scenario.has_users:
            for name in ("user_throughputs", "user_collisions", "fairness", "worst_user_share"):
                found[name] = getattr(result, name)
            if not setup.model and isinstance(self.traffic, np.ndarray):
                setup = replace(
                    setup, model=model_of_trace(self.traffic[:slots], self.scenario).channels
                )
            found["centralized_myopic"] = centralized_myopic(
                setup, self.traffic, stays, slots=slots, replicas=self.replicas, seed=seed
            )
        return found


def simulate(scenario: Scenario) -> SimulationSummary:
    """Run a Monte Carlo of the scenario's policy, on its model or its `traffic` file.

    Args:
        scenario: The air, the policy, and the numbers of `slots` and `replicas`.

    Returns:
        The throughput in rewards a slot, with its 99% interval, and theory and bounds if any.
    """
    scenario = with_pattern_seed(scenario)
    return prepare(scenario, trace_of(scenario)).run()


def prepare(scenario: Scenario, trace: Trace | None, try_policy: bool = True) -> SimulationJob:
    """Check a simulation, so that everything that can be wrong with it shows before any work."""
    on_settings = notes_on_settings(scenario, Job.SIMULATE)
    omitted = tuple(left_out(scenario, Job.SIMULATE))
    traffic: ModelOrTrace
    idle_shares: tuple[float, ...] = ()
    if trace:
        scenario, trace = in_own_time(scenario, trace) if scenario.traffic else (scenario, trace)
        scenario, traffic, notes = _on_trace(scenario, trace)
        played = rows_played(trace.idle[:, : scenario.channels], scenario)
        idle_shares = tuple(played.mean(axis=0).tolist())
    else:
        scenario, notes = with_model(scenario), ()
        traffic = scenario.model() or ()
        for channel in traffic:
            _ = channel.idle_share  # Raises for a channel with no stationary state to start in.
    settings = resolve(scenario, frequencies_hz=())
    replicas = scenario.replicas or defaults.REPLICAS
    scenario = scenario.replace(slots=settings.slots, replicas=replicas, seed=settings.seed)
    notes += on_settings + notes_on_sharing(scenario)
    errors, readings = sensing_errors(scenario), trace.readings if trace else ()
    job = SimulationJob(
        scenario, settings, replicas, traffic, errors, notes, readings, omitted, idle_shares
    )
    check_sharing_is_slotted(scenario)
    if job.times_sending:
        check_layout(scenario, job.layout)
    if not trace and (unslotted := unslotted_among(scenario.model() or ())):
        switches_per_slot(unslotted)
    users = len(stays_of(scenario, settings.slots))
    check_size(settings.policy.setup, traffic, settings.slots, replicas, users)
    if try_policy:
        if check_memory := settings.policy.traits.check_size:
            check_memory(settings.channels, replicas, users)
        settings.policy.build(job.errors).select()
    if job.data_share < 0:
        raise ScenarioError(
            f"Sensing takes {job.layout.sense_ms:g} ms, longer than a slot. "
            "Raise --slot-ms or lower --samples."
        )
    return job


def with_model(scenario: Scenario) -> Scenario:
    """Fill in the number of channels, p01 and p11, for work that has no radio to take them from."""
    channels = scenario.stated_channels or defaults.CHANNELS
    scenario = scenario.with_defaults(channels=channels).with_default_model()
    check_model_is_whole(scenario)
    return scenario


def sensing_errors(scenario: Scenario) -> SensingErrors:
    """Take the stated error rates. With an SNR, the textbook detector supplies one left out."""
    pfa, pmd, samples = scenario.pfa, scenario.pmd, scenario.samples or defaults.SAMPLES
    if scenario.snr_db is not None and pmd is None:
        pfa = defaults.PFA if pfa is None else pfa
        pmd = 1 - detection_probability(samples, pfa, scenario.snr_db)
    elif scenario.snr_db is not None and pmd is not None and pfa is None:
        pfa = false_alarm_probability(samples, pmd, scenario.snr_db)
    return SensingErrors(pfa or 0.0, pmd or 0.0)


def _on_trace(scenario: Scenario, trace: Trace) -> tuple[Scenario, ModelOrTrace, tuple[str, ...]]:
    columns = trace.idle.shape[1]
    count, notes = scenario.stated_channels or columns, trace.notes
    if count > columns:
        raise ScenarioError(f"The trace has {columns} channels, not {count}. Lower --channels.")
    check_model_is_whole(scenario)
    idle = trace.idle[:, :count]
    traffic = _timed_slots(scenario, idle) if has_timed_rows(scenario) else idle
    scenario = scenario.with_defaults(channels=count, slots=len(traffic))
    if not scenario.model() and PolicySettings.of(scenario).traits.needs_model:
        scenario = model_of_trace(rows_played(idle, scenario), scenario).fill(scenario)
        notes += (f"The {scenario.policy} policy is given a model fitted to this very trace.",)
    return scenario, traffic, notes


def _timed_slots(scenario: Scenario, idle: Flags) -> TimedSlots:
    """Cut a trace that plays in its own time into slots: those asked for, or all that it holds."""
    layout, row_ms = layout_of(scenario), float(scenario.row_ms or 0)
    check_layout(scenario, layout)
    held = slots_in(len(idle), row_ms, layout)
    slots = min(held, scenario.slots or held)
    if held < BATCHES or slots * idle.shape[1] > _MOST_TIMED_CELLS:
        remedy = "Shorten --slot-ms" if held < BATCHES else "Lower --slots"
        raise ScenarioError(
            f"The trace lasts {len(idle) * row_ms:,g} ms, which makes {held:,} slots of "
            f"{layout.slot_ms:g} ms. {remedy}, or check --row-ms."
        )
    return cut_into_slots(idle, row_ms, layout, layout.slot_ms * np.arange(slots, dtype=float))
