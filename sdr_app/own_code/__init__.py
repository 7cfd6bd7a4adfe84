"""Load a user's own policy or detector, hash its source code, and send it to workers."""
