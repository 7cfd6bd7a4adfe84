"""What `policy` raises."""


class ModelError(ValueError):
    """A model or an argument makes no sense."""


class NoSteadyStateError(ModelError):
    """The long-run throughput depends on how the channels start, so no one number is right."""


class PolicyError(ModelError):
    """A user's policy raised an exception, or broke the protocol."""
