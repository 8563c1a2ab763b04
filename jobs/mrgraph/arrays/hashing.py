"""Hashes of integers. Stored graphs and seeded results depend on them, so no bit may change."""

from __future__ import annotations

import numpy as np


def mixed(bits: np.ndarray) -> np.ndarray:
    """A step of SplitMix64, on uint64."""
    bits = bits + 0x9E3779B97F4A7C15
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits ^= bits >> shift
        bits *= factor
    bits ^= bits >> 31
    return bits


def uniform(*keys: np.ndarray | int) -> np.ndarray:
    """For each row a number in [0, 1) that looks random, and depends on that row's keys alone."""
    bits: np.ndarray = np.zeros(1, np.uint64)
    for key in keys:
        bits = mixed(bits + (key.astype(np.uint64) if isinstance(key, np.ndarray) else key % 2**64))
    return (bits >> 11) / 2**53


def bucket(pages: np.ndarray, count: int) -> np.ndarray:
    """A quick hash of each page's number, modulo `count`."""
    if count == 1:
        return np.zeros(len(pages), np.int32)
    bits = (pages.astype(np.uint32) * np.uint32(0x9E3779B1)) >> np.uint32(12)
    return (bits % np.uint32(count)).view(np.int32)
