"""A user's own policy or detector: find its class, hash its source, and send it to a worker."""
