"""How often a random peptide of the same mass would score as well against this spectrum.

A random peptide passes through the node at prefix mass m with probability u(m), and having done so through a later
node n with probability u(n - m). u is the plan's `ladder`. Summing over all chains of nodes gives the score's moment
generating function in one pass, and the saddle-point method turns that into a tail probability. Unlike a model of
independent peaks, this knows that a spectrum of some other peptide is full of ladders that are easy to follow in part.
"""

import math

import numpy as np

from ...core.jit import kernel
from ...core.masses import MEAN_RESIDUE_MASS
from .layout import BINS_PER_DALTON, GAIN_LEVELS, LADDER_DALTONS, TABLE_STEPS, TILTS, Facts, Plan, Work
from .nodes import build_nodes

NULL_READINGS = 32  # The best ones form chains. More change nothing but the time.
TILT_STEP = 0.2
# Past the table's end, masses fold back by whole nominal daltons, which keeps their place in the mass-defect pattern.
FOLD_SHIFT = 14  # 256 Da.
FOLD, LAST_FOLD = round((1 << FOLD_SHIFT) * 1.000495), (LADDER_DALTONS * BINS_PER_DALTON >> FOLD_SHIFT) - 1
CROWDED_GAP = 400.0  # From here on residues spell so many masses that a wider tolerance catches more of them.
LIKENESS = 0.15  # Of two scores that are equally rare, the one more like a right peptide's says more.
ANYWHERE, AT_END = 0, 1
# exp(tilt * gain) - 1 for each level of gain.
_EXCESS = np.expm1(np.outer((np.arange(GAIN_LEVELS) + 0.5) / TABLE_STEPS, np.arange(1, TILTS + 1) * TILT_STEP))


@kernel
def ladder_chance(plan: Plan, ending: int, mass: float) -> float:
    place = int(mass * BINS_PER_DALTON)
    folds = max((place >> FOLD_SHIFT) - LAST_FOLD, 0)
    return plan.ladder[ending & 1, (place - folds * FOLD) & (LADDER_DALTONS * BINS_PER_DALTON - 1)]


@kernel
def fit_null(plan: Plan, work: Work, total: float) -> None:
    """Fill `cumulants` with ln E[exp(tilt * score)] at evenly spaced tilts."""
    build_nodes(plan, work, total, NULL_READINGS)
    last = work.node_count - 1
    for tilt in range(TILTS):
        work.paths_to[0, tilt] = 1.0
    for index in range(1, last + 1):
        node = work.nodes[index]
        ending, width = AT_END if index == last else ANYWHERE, max(node.tolerance / plan.ladder_tolerance, 1.0)
        uncrowded = CROWDED_GAP if plan.high_resolution else 0.0
        arriving = work.paths_to[index]
        for tilt in range(TILTS):
            arriving[tilt] = 0.0
        for earlier in range(index):
            gap = node.mass - work.nodes[earlier].mass
            chance = ladder_chance(plan, ending, gap) * (width if gap > uncrowded else 1.0)
            for tilt in range(TILTS):
                arriving[tilt] += work.paths_to[earlier, tilt] * chance
        level = min(int(node.gain * TABLE_STEPS), GAIN_LEVELS - 1)
        for tilt in range(TILTS):
            arriving[tilt] *= _EXCESS[level, tilt] if index < last else 1 / ladder_chance(plan, AT_END, total)
    bonds_cost = work.bond_cost * (total / MEAN_RESIDUE_MASS - 1.0)
    for tilt in range(TILTS):
        chains = math.log(min(work.paths_to[last, tilt], 1e300))
        work.cumulants[tilt + 1] = chains - (tilt + 1) * TILT_STEP * bonds_cost
    _add_weak_readings(plan, work, total)


@kernel
def _add_weak_readings(plan: Plan, work: Work, total: float) -> None:
    """The readings that are no nodes are each met or missed on their own."""
    for level in range(GAIN_LEVELS):
        work.chances[level] = 0.0
    highest = 0
    for turn in range(NULL_READINGS, work.reading_count):
        reading = work.readings[work.by_gain[turn]]
        width = max(reading.tolerance * (1 / plan.ladder_tolerance), 1.0) * (reading.mass < total)
        work.chances[reading.steps] += width * ladder_chance(plan, ANYWHERE, reading.mass)
        highest = max(highest, reading.steps)
    for level in range(highest + 1):
        for tilt in range(TILTS):
            work.cumulants[tilt + 1] += work.chances[level] * _EXCESS[level, tilt]


@kernel
def surprise(work: Work, facts: Facts) -> float:
    """-ln P(a random peptide scores at least as well), before the model's calibration."""
    # Random peptides all pay for the same number of bonds, so heavy residues must be no advantage.
    score = facts.score + work.bond_cost * (facts.length - facts.mass / MEAN_RESIDUE_MASS)
    best = 0
    for tilt in range(1, TILTS + 1):
        if _exponent(work, score, tilt) > _exponent(work, score, best):
            best = tilt
    exponent = _exponent(work, score, best)
    if 0 < best < TILTS:  # The top of the parabola through the best tilt and its neighbours.
        before, after = _exponent(work, score, best - 1), _exponent(work, score, best + 1)
        exponent += (after - before) ** 2 / (8.0 * (2.0 * exponent - before - after) + 1e-12)
    return exponent + 0.5 * math.log1p(4.0 * math.pi * exponent) + LIKENESS * score


@kernel
def _exponent(work: Work, score: float, tilt: int) -> float:
    return tilt * TILT_STEP * score - work.cumulants[tilt]
