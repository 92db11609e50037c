"""The nodes of the spectrum graph, and the parent mass that they hang on."""

import math

from ...core.instructions import copy_record
from ...core.jit import kernel
from ...core.masses import ISOTOPE_STEP
from .features import C_SIDE, N_SIDE, PAIR
from .layout import Plan, Work
from .peaks import fragment_tolerance, sort_by_level

MASS_LEVELS = 128
VOTING_READINGS = 100
NOMINAL_VOTE = 3.0  # The instrument's own value counts as much as a pair of middling peaks.
OTHER_ISOTOPE_VOTE = 0.4  # Pairs that contradict its choice of isotope count less.


@kernel
def build_nodes(plan: Plan, work: Work, total: float, most: int) -> None:
    """Turn the best `most` readings into prefix masses of a peptide of this mass, in order, between two goalposts."""
    count = 0
    chosen = len(work.order) // 2  # The upper half of `levels` keeps the readings through the second sort.
    for turn in range(min(most, work.reading_count)):
        reading = work.readings[work.by_gain[turn]]
        prefix = reading.mass if reading.side == N_SIDE else total - reading.mass
        if 50.0 < prefix < total - 50.0:
            work.levels[count], work.levels[chosen + count] = (
                int(prefix * ((MASS_LEVELS - 1) / total)),
                work.by_gain[turn],
            )
            count += 1
    sort_by_level(work, count, MASS_LEVELS)
    work.node_count = 0
    _add_node(work, 0.0, 0.0, 0.0, 0)
    for turn in range(count):
        reading = work.readings[work.levels[chosen + work.order[turn]]]
        prefix = reading.mass if reading.side == N_SIDE else total - reading.mass
        _add_node(work, prefix, reading.tolerance, reading.gain, 1 << reading.side)
    _add_node(work, total, 0.0, 0.0, 0)
    _merge_nodes(plan, work)


@kernel
def _add_node(work: Work, mass: float, tolerance: float, gain: float, sides: int) -> None:
    """Insert into the nearly sorted list."""
    place = work.node_count
    while place > 0 and work.nodes[place - 1].mass > mass:
        copy_record(work.nodes[place], work.nodes[place - 1])
        place -= 1
    node = work.nodes[place]
    node.mass, node.tolerance, node.gain, node.sides = mass, tolerance, gain, sides
    work.node_count += 1


@kernel
def _merge_nodes(plan: Plan, work: Work) -> None:
    last = 0
    for index in range(1, work.node_count):
        kept, node = work.nodes[last], work.nodes[index]
        if node.mass - kept.mass < 0.6 * (kept.tolerance + node.tolerance):
            share = node.gain / (kept.gain + node.gain)
            kept.mass += (node.mass - kept.mass) * share
            kept.tolerance += (node.tolerance - kept.tolerance) * share
            kept.gain += max(node.gain + (plan.weights[PAIR] if kept.sides ^ node.sides == 3 else 0.0), 0.0)
            kept.sides |= node.sides
        else:
            last += 1
            copy_record(work.nodes[last], node)
    work.node_count = last + 1


@kernel
def correct_parent_mass(plan: Plan, work: Work) -> None:
    """Set `total` to the mass, within the precursor's tolerance, that complementary peaks add up to most often."""
    work.vote_masses[0] = work.observed - plan.isotopes[0] * ISOTOPE_STEP
    work.vote_weights[0] = NOMINAL_VOTE
    votes = 1
    count = min(VOTING_READINGS, work.reading_count)
    for turn in range(count):
        prefix = work.readings[work.by_gain[turn]]
        for other in range(count if prefix.side == N_SIDE else 0):
            suffix = work.readings[work.by_gain[other]]
            mass = prefix.mass + suffix.mass
            if abs(work.observed - mass) > work.window + 5.0 or suffix.side != C_SIDE or suffix.peak == prefix.peak:
                continue
            if work.peaks[prefix.peak].is_isotope or work.peaks[suffix.peak].is_isotope:
                continue
            for isotope in range(plan.isotope_count):
                gap = abs(work.observed - plan.isotopes[isotope] * ISOTOPE_STEP - mass)
                if gap <= work.window and votes < len(work.vote_masses):
                    work.vote_masses[votes], work.vote_weights[votes] = (
                        mass,
                        min(prefix.gain, suffix.gain) * (OTHER_ISOTOPE_VOTE if isotope else 1.0),
                    )
                    votes += 1
    width = 0.6 * fragment_tolerance(plan, work.observed)
    best = 0.0
    for centre in range(votes):
        support = moment = 0.0
        for vote in range(votes):
            distance = (work.vote_masses[vote] - work.vote_masses[centre]) / width
            if abs(distance) < 3.0:
                weight = work.vote_weights[vote] * math.exp(-0.5 * distance * distance)
                support, moment = support + weight, moment + weight * work.vote_masses[vote]
        if support > best:
            best, work.total = support, moment / support
