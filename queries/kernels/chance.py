"""How often a random peptide of the same mass would score as well against this spectrum.

A random peptide passes through the node at prefix mass m with probability u(m), and having done so through a later
node n with probability u(n - m). u is the plan's `ladder`. Summing over all chains of nodes gives the score's moment
generating function in one pass, and the saddle-point method turns that into a tail probability. Unlike a model of
independent peaks, this knows that a spectrum of some other peptide is full of ladders that are easy to follow in part.
"""

import math

from ...core.jit import kernel
from ...core.masses import MEAN_RESIDUE_MASS
from .layout import BINS_PER_DALTON, LADDER_DALTONS, TILTS, Plan, Work
from .nodes import build_nodes

NULL_READINGS = 96
TILT_STEP = 0.2
# Past the table's end, masses fold back by whole nominal daltons, which keeps their place in the mass-defect pattern.
FOLD = 256 * 1.000495
ANYWHERE, AT_END = 0, 1


@kernel
def ladder_chance(plan: Plan, ending: int, mass: float) -> float:
    if mass >= LADDER_DALTONS:
        mass -= FOLD * (int((mass - LADDER_DALTONS) * (1 / FOLD)) + 1)
    return plan.ladder[ending, int(mass * BINS_PER_DALTON) & (LADDER_DALTONS * BINS_PER_DALTON - 1)]


@kernel
def fit_null(plan: Plan, work: Work, total: float) -> None:
    """Fill `cumulants` with ln E[exp(tilt * score)] at evenly spaced tilts."""
    build_nodes(plan, work, total, NULL_READINGS)
    last = work.node_count - 1
    for tilt in range(TILTS):
        work.paths_to[tilt, 0] = 1.0
    for index in range(1, last + 1):
        node = work.nodes[index]
        ending = AT_END if index == last else ANYWHERE
        for earlier in range(index):
            work.chances[earlier] = ladder_chance(plan, ending, node.mass - work.nodes[earlier].mass)
        base, power = math.exp(TILT_STEP * node.gain), 1.0
        for tilt in range(TILTS):
            arriving = 0.0
            for earlier in range(index):
                arriving += work.paths_to[tilt, earlier] * work.chances[earlier]
            power *= base
            work.paths_to[tilt, index] = arriving * (power - 1.0) if index < last else arriving / work.chances[0]
    bonds_cost = work.bond_cost * (total / MEAN_RESIDUE_MASS - 1.0)
    for tilt in range(TILTS):
        work.cumulants[tilt + 1] = math.log(min(work.paths_to[tilt, last], 1e300)) - (tilt + 1) * TILT_STEP * bonds_cost


@kernel
def surprise(work: Work, score: float) -> float:
    """-ln P(a random peptide scores at least this), before the model's calibration."""
    best = 0
    for tilt in range(1, TILTS + 1):
        if _exponent(work, score, tilt) > _exponent(work, score, best):
            best = tilt
    exponent = _exponent(work, score, best)
    if 0 < best < TILTS:  # The top of the parabola through the best tilt and its neighbours.
        before, after = _exponent(work, score, best - 1), _exponent(work, score, best + 1)
        exponent += (after - before) ** 2 / (8.0 * (2.0 * exponent - before - after) + 1e-12)
    # The last term only orders the scores that are no better than chance.
    return exponent + 0.5 * math.log1p(4.0 * math.pi * exponent) + 0.001 * score


@kernel
def _exponent(work: Work, score: float, tilt: int) -> float:
    return tilt * TILT_STEP * score - work.cumulants[tilt]
