"""From a scenario's `radio` to something that can be run."""
