"""Random numbers that depend only on their purpose and keys, and not on earlier draws."""

from hashlib import blake2b


def uniform(purpose: bytes, *keys: int) -> float:
    """Hash a purpose and some integers, such as a seed and a slot, to a number from 0 to 1."""
    digest = blake2b(b",".join(b"%d" % key for key in keys), digest_size=6, person=purpose).digest()
    return (int.from_bytes(digest) + 0.5) / 2**48
