"""Random numbers that depend only on what they are for, and not on what was drawn before."""

from hashlib import blake2b


def uniform(purpose: bytes, *keys: int) -> float:
    """Hash a purpose and some whole numbers, such as a seed and a slot, to between 0 and 1."""
    digest = blake2b(b",".join(b"%d" % key for key in keys), digest_size=6, person=purpose).digest()
    return (int.from_bytes(digest) + 0.5) / 2**48
