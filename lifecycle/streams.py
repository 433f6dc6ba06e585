"""Random streams, keyed by seed, replicate and purpose."""

import zlib

import numpy as np


def stream(seed: int, replicate: int, purpose: str) -> np.random.Generator:
    """Open the stream for one purpose. No draw from another stream can change it."""
    key = (replicate, zlib.crc32(purpose.encode()))
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key)))
