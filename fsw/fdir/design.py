"""Null-space tests for any array (Cummings and others, 1971). A test is one torque for each wheel, the largest 1."""

from functools import lru_cache

import numpy as np

from fsw.geometry import WheelArray

_QUIET = 1e-3  # A wheel with a smaller part in a test is not driven by it.
_TRIALS = 64
_NEARLY_BEST = 0.7


@lru_cache(maxsize=256)
def null_tests(array: WheelArray) -> np.ndarray:
    """The columns of P, if their quiet tests tell the groups apart. Otherwise one test that spares each group."""
    tests: list[np.ndarray] = []
    for wheel in array.detectable:
        column = _scaled(array.projector[:, wheel])
        if not any(min(abs(column - test).max(), abs(column + test).max()) < _QUIET for test in tests):
            tests.append(column)
    patterns = {tuple(test[group[0]] == 0 for test in tests) for group in array.groups}
    if len(patterns) < len(array.groups):
        tests = [_sparing(array, group) for group in array.groups]
    return np.reshape(tests, (len(tests), len(array.axes)))


def quiet_tests(array: WheelArray) -> dict[int, tuple[int, ...]]:
    """For each detectable wheel, the tests that its failure leaves undisturbed."""
    tests = null_tests(array)
    return {wheel: tuple(np.flatnonzero(tests[:, wheel] == 0).tolist()) for wheel in array.detectable}


def focused_test(array: WheelArray, wheel: int) -> np.ndarray:
    """The test that drives this wheel hardest. Where no null test drives it, the body has to feel the pulses."""
    return _scaled(array.projector[:, wheel] if wheel in array.detectable else np.eye(len(array.axes))[wheel])


@lru_cache(maxsize=64)
def even_null_vectors(array: WheelArray) -> np.ndarray:
    """Null vectors whose smallest part is nearly as large as any can be, the best first. The largest part is 1."""
    driven = list(array.detectable)
    signs = 1 - 2 * (np.arange(2 ** len(driven))[:, None] >> np.arange(len(driven)) & 1)
    vectors = signs @ array.projector[driven]
    sizes = abs(vectors[:, driven])
    evenness = sizes.min(axis=1) / (sizes.max(axis=1) + 1e-6)
    order = np.argsort(-evenness.round(6), kind="stable")
    best = order[evenness[order] >= _NEARLY_BEST * evenness.max()]
    return vectors[best] / np.maximum(sizes[best].max(axis=1, keepdims=True), _QUIET)


def _sparing(array: WheelArray, group: tuple[int, ...]) -> np.ndarray:
    """Of a fixed spread of null vectors that are zero on the group, the one that drives the rest most evenly."""
    column = array.projector[:, group[0]]
    projector = array.projector - np.outer(column, column) / column[group[0]]
    wheels, trials = np.arange(1, len(column) + 1), np.arange(1, _TRIALS + 1)
    vectors = np.cos(np.outer(trials, wheels**2) + group[0]) @ projector
    sizes = abs(vectors[:, [wheel for wheel in array.detectable if wheel not in group]])
    return _scaled(vectors[np.argmax(sizes.min(axis=1) / sizes.max(axis=1))])


def _scaled(vector: np.ndarray) -> np.ndarray:
    vector = vector / abs(vector).max()
    return np.where(abs(vector) < _QUIET, 0.0, vector)
