"""Random streams that are seeded by name, so that no result depends on the order of tasks."""

import hashlib

import numpy as np


def stream(seed: int, *names: str | int) -> np.random.Generator:
    """Return the generator of one named stream, such as ``stream(seed, "verify", batch)``."""
    label = "\0".join(str(part) for part in (seed, *names))
    return np.random.default_rng(int.from_bytes(hashlib.sha256(label.encode()).digest()))
