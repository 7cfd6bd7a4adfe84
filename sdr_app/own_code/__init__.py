"""Load a custom policy or detector, hash its source code, and send it to worker processes."""
