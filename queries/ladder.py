"""The masses that residues can spell: as chances for the null model, and as the steps of a sequence tag."""

from functools import lru_cache

import numpy as np

from ..core.jit import Floats
from ..core.masses import RESIDUE_SHARES, code
from ..core.modifications import Terminus
from ..indexer.tags import TAG_BASE, TAG_DIGITS, TAG_LETTERS
from .chemistry import Chemistry
from .kernels.layout import BINS_PER_DALTON, LADDER_DALTONS, MAX_STEP_MASS, MAX_STEPS
from .kernels.priors import TEMPER

FINE = 4  # Sums are made on a finer grid than the table's, so that rounding does not add up.
OFF_LADDER = 0.02  # Modified and mismeasured peptides reach any mass, at this share of the mean chance.
HEAVIEST_PAIR = 260.0

Shares = tuple[tuple[float, float], ...]


def ladder_chances(chemistry: Chemistry, last_shares: dict[str, float], reach: float) -> Floats:
    """The chance that a random peptide has a bond within `reach` of each distance from another, and from its end."""
    masses = chemistry.residue_masses
    anywhere = tuple((masses[letter], share) for letter, share in RESIDUE_SHARES.items())
    at_end = tuple((masses[letter], share) for letter, share in last_shares.items() if share)
    return _chances(anywhere, at_end, max(round(reach * BINS_PER_DALTON * FINE), FINE - 1))


@lru_cache(maxsize=8)
def _chances(anywhere: Shares, at_end: Shares, reach: int) -> Floats:
    sums = _renewal(anywhere)
    last = np.zeros_like(sums)
    for step, share in _on_grid(at_end, len(sums)):
        last[step:] += share * sums[:-step]
    centres = np.arange(LADDER_DALTONS * BINS_PER_DALTON) * FINE + FINE // 2
    low, high = np.maximum(centres - reach, 0), np.minimum(centres + reach, len(sums) - 1)
    running = np.cumsum([np.where(np.arange(len(sums)) > 0, sums, 0.0), last], axis=1)
    chances = running[:, high] - running[:, low]
    return (chances + OFF_LADDER * chances[0].mean() + 1e-9).astype(np.float32)


@lru_cache(maxsize=4)
def _renewal(shares: Shares) -> Floats:
    """The chance that some prefix of a random sequence has each mass."""
    size = LADDER_DALTONS * BINS_PER_DALTON * FINE
    steps = _on_grid(shares, size)
    sums = np.zeros(2 * size + 1)
    sums[0] = 1.0
    block = min((step for step, _ in steps), default=size)  # No mass in a block this short leads to another in it.
    for start in range(0, size, block):
        end = min(start + block, size)
        for step, share in steps:
            sums[start + step : end + step] += share * sums[start:end]
    return sums[:size].copy()


def _on_grid(shares: Shares, size: int) -> list[tuple[int, float]]:
    total = sum(share for _, share in shares)
    steps = [(round(mass * BINS_PER_DALTON * FINE), share / total) for mass, share in shares]
    return [(step, share) for step, share in steps if step < size]


def tag_steps(chemistry: Chemistry) -> list[tuple[float, float, int, int]]:
    """Rows of `layout.Step`, by mass: each residue, each modified residue, and each light pair of residues."""
    plain = [(chemistry.residue_masses[letter], int(TAG_DIGITS[code(letter)])) for letter in TAG_LETTERS[:-1]]
    steps = [(mass, 0.0, 1, digit) for mass, digit in plain]
    steps += [
        (first + second, 0.0, 2, first_digit * TAG_BASE + second_digit)
        for first, first_digit in plain
        for second, second_digit in plain
        if first + second < HEAVIEST_PAIR
    ]
    for placeable in chemistry.placeable:
        mod = placeable.modification
        for letter in mod.residues if mod.terminus == Terminus.NONE else "":
            mass = chemistry.residue_masses[letter] + mod.mass
            steps.append((mass, placeable.cost / TEMPER, 1, int(TAG_DIGITS[code(letter)])))
    return sorted([step for step in steps if 30.0 < step[0] < MAX_STEP_MASS][:MAX_STEPS])
