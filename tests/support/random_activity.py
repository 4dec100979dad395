"""Drives a chip with seeded random calls, as faulty firmware might."""

import pickle
import random


def trace(chip, poke, seed, steps=3000, snapshots=False):
    """What `poke(chip, rng, now)` saw at each step. Time mostly rises, and sometimes steps back."""
    rng = random.Random(seed)
    now = 0
    seen = []
    for step in range(steps):
        now = max(0, now + rng.choice([0, 0, 1, 4, 10, 30, -7]))
        if rng.random() < 0.002:
            now += rng.choice([10**3, 10**6, 10**12])
        if snapshots and step % 7 == 0:
            chip = pickle.loads(pickle.dumps(chip))
        seen.append(poke(chip, rng, now))
    return seen


def check_random_activity(make_chip, poke, seed):
    """`poke` asserts the ranges; this adds that snapshots taken all along change nothing."""
    unbroken = trace(make_chip(), poke, seed)
    assert len(set(unbroken)) > 50, "the activity hardly moved the chip"
    assert trace(make_chip(), poke, seed, snapshots=True) == unbroken
