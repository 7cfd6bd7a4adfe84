"""A scenario at slot level: no samples, and a detector reduced to its two error rates."""

import secrets
from collections.abc import Callable
from dataclasses import dataclass, replace

import policy
from policy import SensingErrors
from policy.simulator import Traffic, check_size
from policy.theory import genie_bound, lagrangian_bound, throughput_bounds
from sdr_app.errors import ScenarioError
from sdr_app.scenario import Scenario
from sdr_app.scenario.channel_plan import (
    DEFAULT_CHANNELS,
    DEFAULT_MODEL,
    DEFAULT_PFA,
    DEFAULT_RATE_HZ,
    DEFAULT_SAMPLES,
)
from sdr_app.scenario.model import required
from sdr_app.scenario.policies import factory_for, setup_for
from sdr_app.scenario.tables import Trace
from sdr_app.scenario.traffic import trace_of, with_fitted_model
from sensing.energy import detection_probability, false_alarm_probability

DEFAULT_SLOTS, DEFAULT_REPLICAS = 10_000, 32


@dataclass(frozen=True)
class SimulationSummary:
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
    """Of a slot, after sensing; 1 unless `slot_ms` is given."""
    net_throughput: float
    """The weighted throughput times the data share."""
    genie_bound: float | None
    lagrangian_bound: float | None
    """No policy's weighted throughput beats either. They are for the model, so None on a trace."""
    lower_bound: float | None
    upper_bound: float | None
    """The paper's, for round robin on identical channels with K = 1 and a perfect detector."""


@dataclass(frozen=True)
class SimulationJob:
    """A checked scenario with every default filled in, and the air that it runs on."""

    scenario: Scenario
    traffic: Traffic
    errors: SensingErrors
    data_share: float
    notes: tuple[str, ...]

    def run(self, on_batch: Callable[[int], None] | None = None) -> SimulationSummary:
        scenario, setup = self.scenario, setup_for(self.scenario, self.errors)
        size = {key: required(getattr(scenario, key)) for key in ("slots", "replicas", "seed")}
        result = policy.simulate(
            factory_for(scenario), setup, self.traffic, on_batch=on_batch, **size
        )
        model = None if scenario.traffic else setup.model
        paper = None
        if model and len(set(model)) == setup.sensed == 1 and abs(model[0].memory) < 1:
            paper = throughput_bounds(model[0], len(model))
        return SimulationSummary(
            result.throughput,
            *result.interval,
            collisions=result.collisions,
            **size,
            pfa=self.errors.pfa,
            pmd=self.errors.pmd,
            weighted_throughput=result.weighted_throughput,
            sensing_ms=_sensing_ms(scenario),
            data_share=self.data_share,
            net_throughput=result.weighted_throughput * self.data_share,
            genie_bound=genie_bound(model, setup.sensed, setup.rates) if model else None,
            lagrangian_bound=lagrangian_bound(model, setup.sensed, setup.rates) if model else None,
            lower_bound=paper.lower if paper else None,
            upper_bound=paper.upper if paper else None,
        )


def simulate(scenario: Scenario) -> SimulationSummary:
    """Monte Carlo of the scenario's policy, on its model or its `traffic` file."""
    return prepare(scenario, trace_of(scenario)).run()


def prepare(scenario: Scenario, trace: Trace | None, try_policy: bool = True) -> SimulationJob:
    """Everything that can be wrong with an experiment is found here, before any work."""
    scenario = scenario.with_defaults(seed=secrets.randbits(32), replicas=DEFAULT_REPLICAS)
    traffic: Traffic
    if trace:
        scenario, traffic, notes = _on_trace(scenario, trace)
    else:
        count = scenario.stated_channels or DEFAULT_CHANNELS
        scenario = scenario.with_defaults(channels=count, slots=DEFAULT_SLOTS, **DEFAULT_MODEL)
        traffic, notes = required(scenario.model()), ()
        for channel in traffic:
            _ = channel.idle_share  # Raises for a channel with no stationary state to start in.
    errors = sensing_errors(scenario)
    setup = setup_for(scenario, errors)
    check_size(setup, traffic, required(scenario.slots), required(scenario.replicas))
    if try_policy:
        factory_for(scenario)(setup, 1).select()
    return SimulationJob(scenario, traffic, errors, _data_share(scenario), notes)


def sensing_errors(scenario: Scenario) -> SensingErrors:
    """The stated rates. With an SNR, the textbook energy detector supplies the one left out."""
    pfa, pmd, samples = scenario.pfa, scenario.pmd, scenario.samples or DEFAULT_SAMPLES
    if scenario.snr_db is not None and pmd is None:
        pfa = DEFAULT_PFA if pfa is None else pfa
        pmd = 1 - detection_probability(samples, pfa, scenario.snr_db)
    elif scenario.snr_db is not None and pmd is not None and pfa is None:
        pfa = false_alarm_probability(samples, pmd, scenario.snr_db)
    return SensingErrors(pfa or 0.0, pmd or 0.0)


def _sensing_ms(scenario: Scenario) -> float:
    return (
        1000 * (scenario.samples or DEFAULT_SAMPLES) / (scenario.sample_rate_hz or DEFAULT_RATE_HZ)
    )


def _data_share(scenario: Scenario) -> float:
    if scenario.slot_ms is None:
        return 1.0
    sensing_ms = _sensing_ms(scenario)
    if sensing_ms > scenario.slot_ms:
        raise ScenarioError(
            f"Sensing takes {sensing_ms:g} ms, longer than a slot. "
            "Raise --slot-ms or lower --samples."
        )
    return 1 - sensing_ms / scenario.slot_ms


def _on_trace(scenario: Scenario, trace: Trace) -> tuple[Scenario, Traffic, tuple[str, ...]]:
    slots, columns = trace.idle.shape
    count, notes = scenario.stated_channels or columns, trace.notes
    if count > columns:
        raise ScenarioError(f"The trace has {columns} channels, not {count}. Lower --channels.")
    scenario = scenario.with_defaults(channels=count, slots=slots)
    trace = replace(trace, idle=trace.idle[:, :count])
    if scenario.p01 or scenario.p11:
        scenario = with_fitted_model(scenario, trace)  # Only checks that both are given.
    elif scenario.policy in ("myopic", "whittle", "fixed"):
        scenario = with_fitted_model(scenario, trace)
        notes += (f"The {scenario.policy} policy is given a model fitted to this very trace.",)
    return scenario, trace.idle, notes
