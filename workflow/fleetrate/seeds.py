"""Random streams that depend on names alone, never on the order of work."""

import hashlib
import json

import numpy as np


def stream(seed: int, *names: object) -> np.random.Generator:
    digest = hashlib.sha256(json.dumps([seed, *names]).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest[:16]))


def next_seed(rng: np.random.Generator) -> int:
    """One that Stan accepts."""
    return int(rng.integers(1, 2**31 - 1))
