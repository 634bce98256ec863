"""Random streams. Each is derived from the seed and its name alone, so adding one leaves the others as they were."""

import hashlib

import numpy as np

BLOCK_CYCLES = 4096


def stream(seed: int, name: str) -> np.random.Generator:
    key = int.from_bytes(hashlib.sha256(f"{seed}/{name}".encode()).digest()[:16], "little")
    return np.random.Generator(np.random.SFC64(key))


class Noise:
    """Unit normals for kernels to read: one entry a cycle, at `plant.seq - plant.instruments.noise_start`."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._buffers: list[tuple[np.random.Generator, np.ndarray]] = []

    def buffer(self, name: str, width: int = 1) -> np.ndarray:
        self._buffers.append((stream(self._seed, name), np.empty((BLOCK_CYCLES, width))))
        return self._buffers[-1][1]

    def refill(self, cycles: int) -> None:
        for generator, buffer in self._buffers:
            generator.standard_normal(out=buffer[:cycles])
