"""The exceptions that the `policy` package raises."""


class ModelError(ValueError):
    """A channel model or an argument is invalid."""


class NoSteadyStateError(ModelError):
    """The long-run throughput has no single value, because it depends on the initial states."""


class PolicyError(ModelError):
    """A custom policy raised an exception, lacks a method, or selected an invalid channel."""
