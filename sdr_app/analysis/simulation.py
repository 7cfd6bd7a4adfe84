"""Simulate a scenario slot by slot, without generating any radio samples.

The detector is modelled only by its probabilities of false alarm and missed detection.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

import policy
from policy import GilbertElliott, Setup, SharedSimulation, Simulation, figures, policy_named
from policy.interference import ChannelInterference
from policy.simulator import check_size
from policy.slot_states import ModelOrTrace, is_timed, states_of
from policy.theory import random_choice_throughput, throughput_bounds
from policy.theory.exact import exact_throughput
from policy.theory.several_users import bounds_for, centralized_myopic
from sdr_app.analysis.regret import Regret, checkpoints_in, regret_of
from sdr_app.analysis.simulation_summary import SimulationSummary
from sdr_app.jobs import Job
from sdr_app.own_code import source
from sdr_app.plan import Plan
from sdr_app.plan.air.trace import TraceAir
from sdr_app.plan.coverage import notes_on_the_slot
from sdr_app.plan.sharing import check_sharing_is_slotted, notes_on_sharing
from sdr_app.scenario import Scenario, defaults
from sdr_app.scenario.layout import check_slot
from sdr_app.scenario.planning import plan_without_radio
from sdr_app.scenario.traffic import with_trace
from sdr_app.scenario.unused import left_out, notes_on_settings
from sdr_app.tables import Trace
from sensing.files.reading import Reading

_MOST_REPLICAS_KEPT = 1024
_SLOTS_AT_ONCE = 1024


@dataclass(frozen=True)
class SimulationJob:
    """A simulation that has been checked, and is ready to run in this process or on a worker."""

    scenario: Scenario
    """The given scenario, with its channels, slots, replicas, seed and model filled in.

    A sweep uses it to identify each combination of settings that it simulates.
    """
    plan: Plan
    replicas: int
    traffic: ModelOrTrace
    notes: tuple[str, ...]
    readings: tuple[Reading, ...] = ()
    left_out: tuple[str, ...] = ()
    """The given settings that the simulation ignores, although they would affect a real run."""
    packed_policy: bytes | None = None
    """A custom policy with its source code, for a worker on another machine."""
    with_regret: bool = True
    """Whether to compute the regret, which takes two more simulations."""

    def run(self, on_slot: Callable[[int], None] | None = None) -> SimulationSummary:
        """Simulate, and add theory's bounds. `on_slot` is called with the number of slots done."""
        plan = self.plan
        if self.packed_policy:
            source.receive(plan.policy.name, self.packed_policy)
        setup = plan.policy.setup_with(plan.errors)
        size: dict[str, Any] = {"slots": plan.slots, "replicas": self.replicas, "seed": plan.seed}
        has_regret = self.with_regret and not plan.is_shared
        checkpoints = checkpoints_in(plan.slots, self.replicas) if has_regret else []
        play = partial(
            policy.simulate_users,
            traffic=self.traffic,
            users=plan.stays,
            checkpoints=checkpoints,
            acknowledges=plan.feedback.acknowledges,
            **size,
        )
        run = partial(play, plan.policy.factory(), setup)
        result = run(jammer=plan.jammer, on_slot=on_slot)
        low, high = result.interval
        weighted = result.weighted_interval if setup.rates else (None, None)
        harm = ChannelInterference.of_simulation(result, plan.slot, _idle_shares(plan))
        # If several users overlap the same airtime, it counts only once.
        overlap = float(result.channel_overlaps.mean(axis=0).sum())
        keeps_replicas = result.independent_replicas and self.replicas <= _MOST_REPLICAS_KEPT
        each_replica = result.worth.sum(axis=0) / plan.slots
        return SimulationSummary(
            result.throughput,
            low,
            high,
            collisions=result.collisions,
            **size,
            pfa=plan.errors.pfa,
            pmd=plan.errors.pmd,
            weighted_throughput=result.weighted_throughput,
            sensing_ms=plan.slot.sense_ms,
            data_share=plan.slot.data_share,
            net_throughput=figures.net_throughput(result.weighted_throughput, plan.slot),
            weighted_low=weighted[0],
            weighted_high=weighted[1],
            sensed_idle_share=None if plan.is_shared else result.throughput + result.collisions,
            interference=figures.interference(overlap, plan.slot, _idle_shares(plan)),
            notes=self.notes,
            retune_share=result.retune_share,
            replica_throughputs=each_replica.tolist() if keeps_replicas else None,
            regret=self._regret(setup, result, play, checkpoints) if has_regret else None,
            **harm.as_all_figures(plan.max_interference),
            **_from_theory(plan, setup),
            **self._of_sharing(setup, result, run),
        )

    def _regret(
        self, setup: Setup, own: Simulation, play: Callable[..., Simulation], checkpoints: list[int]
    ) -> Regret:
        """Compute the regret against the myopic policy, and against staying on the best channel.

        Both baselines are simulated on the same traffic as the policy.

        On a trace with no given model, the baselines use a model that is fitted to the trace.
        """
        plan = self.plan
        if not setup.model and (played := _rows_played(plan)):
            setup = replace(setup, model=played.fitted().chains(plan.slot))
        myopic = None
        if setup.model and (_rows_played(plan) or not plan.air.beyond_theory):
            myopic = own if plan.policy.name == "myopic" else play(policy_named("myopic"), setup)
        # `fixed` picks the channel with the highest rate times idle share. Give it each channel's
        # share of successful slots as the idle share, so that it picks the best channel.
        earning = [GilbertElliott(share, share) for share in self._earning_shares(setup)]
        fixed = play(
            lambda told, replicas: policy_named("fixed")(replace(told, model=earning), replicas),
            setup,
        )
        return regret_of(own, checkpoints, myopic, fixed)

    def _earning_shares(self, setup: Setup) -> list[float]:
        """For each channel, return the throughput of a radio that never leaves that channel."""
        if setup.model and not (self.plan.air.beyond_theory or _rows_played(self.plan)):
            return [random_choice_throughput([channel]) for channel in setup.model]
        states = states_of(self.traffic, 1, np.random.default_rng(self.plan.seed))
        earned, slots = np.zeros(setup.channels), 0
        while slots < self.plan.slots:
            air = states.next_slots(min(self.plan.slots - slots, _SLOTS_AT_ONCE))
            is_free = air["idle"] & (air["overlap"] <= 0) if is_timed(self.traffic) else air
            earned += is_free.reshape(len(air), -1, setup.channels).mean(axis=1).sum(axis=0)
            slots += len(air)
        return [float(share) for share in earned / slots]

    def _of_sharing(
        self, setup: Setup, result: SharedSimulation, without_jammer: Callable[[], SharedSimulation]
    ) -> dict[str, Any]:
        """Return the fields that exist only with several secondary users, or with a jammer."""
        plan = self.plan
        found: dict[str, Any] = {}
        if plan.jammer:
            found["jammed"] = result.jammed
            found["throughput_without_jammer"] = without_jammer().throughput
        if plan.has_users:
            for name in ("user_throughputs", "user_collisions", "fairness", "worst_user_share"):
                found[name] = getattr(result, name)
            if not setup.model and (played := _rows_played(plan)):
                setup = replace(setup, model=played.fitted().chains(plan.slot))
            found["centralized_myopic"] = centralized_myopic(
                setup,
                self.traffic,
                plan.stays,
                slots=plan.slots,
                replicas=self.replicas,
                seed=plan.seed,
            )
        return found


def simulate(scenario: Scenario) -> SimulationSummary:
    """Run a Monte Carlo simulation of the scenario's policy, on its model or its `traffic` file.

    Args:
        scenario: The traffic, the policy, and the numbers of `slots` and `replicas`.

    Returns:
        The throughput in successful slots per slot, with its 99% interval. Theory's exact value and
        bounds are included where they are known.
    """
    return prepare(scenario).run()


def prepare(
    scenario: Scenario, read: Trace | None = None, try_policy: bool = True
) -> SimulationJob:
    """Check a simulation and return it as a job, so that any error appears before work begins.

    If the `traffic` file has been read already, pass it as `read`, and it is not read again.
    """
    on_settings = notes_on_settings(scenario, Job.SIMULATE)
    omitted = tuple(left_out(scenario, Job.SIMULATE))
    scenario, trace = with_trace(scenario, read)
    plan, notes = plan_without_radio(scenario, trace), trace.notes if trace else ()
    check_sharing_is_slotted(plan)
    check_slot(scenario, plan)
    traffic = plan.air.for_simulator(plan.slot, plan.slots)
    replicas = scenario.replicas or defaults.REPLICAS
    scenario = (scenario if trace else scenario.with_default_model()).with_defaults(
        channels=plan.channels.count, slots=plan.slots, replicas=replicas, seed=plan.seed
    )
    if plan.policy.traits.needs_model and not plan.model and (played := _rows_played(plan)):
        scenario = scenario.with_air(played.fitted())
        plan = plan_without_radio(scenario, trace)
        notes += (
            f"The {scenario.policy} policy needs a model, so it is given a model fitted to the "
            "same trace that it is tested on.",
        )

    check_size(plan.policy.setup, traffic, plan.slots, replicas, len(plan.stays))
    if try_policy:
        if check_memory := plan.policy.traits.check_size:
            check_memory(plan.channels.count, replicas, len(plan.stays))
        plan.policy.build(plan.errors).select()
    notes += on_settings + notes_on_sharing(plan) + notes_on_the_slot(plan)
    readings = trace.readings if trace else ()
    return SimulationJob(scenario, plan, replicas, traffic, notes, readings, omitted)


def _rows_played(plan: Plan) -> TraceAir | None:
    air = plan.air
    return air.played_in(plan.slots, plan.slot.slot_ms) if isinstance(air, TraceAir) else None


def _idle_shares(plan: Plan) -> Sequence[float]:
    if played := _rows_played(plan):
        return [float(share) for share in played.idle.mean(axis=0)]
    return plan.model.idle_shares if plan.model else ()


def _from_theory(plan: Plan, setup: Setup) -> dict[str, Any]:
    """Return theory's bounds and exact throughput, by field name. An unknown value is None."""
    genie = lagrangian = paper = exact = None
    if (model := setup.model) and not plan.air.beyond_theory:
        if plan.air.keeps_to_slots:
            genie, lagrangian = bounds_for(model, setup, plan.stays, plan.slots)
            is_the_papers = len(set(model)) == setup.sensed == 1 and not plan.is_shared
            if is_the_papers and abs(model[0].memory) < 1:
                paper = throughput_bounds(model[0], len(model))
        if not plan.is_shared:
            exact = exact_throughput(plan.policy.name, setup, plan.errors)
    return {
        "genie_bound": genie,
        "lagrangian_bound": lagrangian,
        "lower_bound": paper.lower if paper else None,
        "upper_bound": paper.upper if paper else None,
        "theory": exact,
    }
