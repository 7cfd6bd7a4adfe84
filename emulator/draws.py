"""Repeatable random numbers, each computed from a label and some integers.

The same label and integers always give the same number, whatever was drawn before.
"""

from hashlib import blake2b


def uniform(purpose: bytes, *keys: int) -> float:
    """Return a repeatable pseudo-random number from 0 to 1, by hashing the arguments.

    The arguments are a label for the number's purpose, and integers such as a seed and a slot.
    """
    digest = blake2b(b",".join(b"%d" % key for key in keys), digest_size=6, person=purpose).digest()
    return (int.from_bytes(digest) + 0.5) / 2**48
