"""Sequence tags from the spectrum graph, best first, for as long as the caller wants more.

A tag is a path of three to five residues. Its score is the log-odds of its nodes, less the skew of its edges, plus the
plausibility of its flanking masses. That is also the log-odds, for each place in the text that spells the tag, that it
is the right one, so this order finds the peptide in the fewest looks at the text.
"""

import math

from ...core.instructions import copy_record
from ...core.jit import kernel
from ...indexer.tags import TAG_BASE, TAG_LENGTH
from .chance import ANYWHERE, AT_END, ladder_chance
from .features import C_SIDE, N_SIDE
from .layout import MAX_EDGES, MAX_PATHS, MAX_STEP_MASS, NEVER, Plan, Work
from .nodes import build_nodes
from .priors import TEMPER

SHORTEST_TAG = 3
TAG_READINGS_HIGH_RESOLUTION, TAG_READINGS_LOW_RESOLUTION = 220, 110
SKEW_COST = 3.0  # At the edge of the tolerance.
MOST_FLANK_CREDIT = 4.0


@kernel
def build_tag_nodes(plan: Plan, work: Work) -> None:
    most = TAG_READINGS_HIGH_RESOLUTION if plan.high_resolution else TAG_READINGS_LOW_RESOLUTION
    build_nodes(plan, work, work.total, most)


@kernel
def start_tags(plan: Plan, work: Work) -> None:
    """Build the graph, and queue an empty path at each node."""
    build_tag_nodes(plan, work)
    _connect(plan, work)
    work.path_count = 0
    for index in range(work.node_count - 1, -1, -1):
        node = work.nodes[index]
        work.closing[index] = _flank_credit(plan, AT_END, work.total - node.mass)
        for length in range(TAG_LENGTH + 1):
            best = work.closing[index] if length >= SHORTEST_TAG else -NEVER
            for number in range(work.first_edge[index], work.first_edge[index + 1]):
                edge = work.edges[number]
                if length + plan.steps[edge.step].length <= TAG_LENGTH:
                    best = max(best, edge.score + work.best_rest[edge.target, length + plan.steps[edge.step].length])
            work.best_rest[index, length] = best
        score = _node_score(work, index) + _flank_credit(plan, ANYWHERE, node.mass)
        _push(work, score + work.best_rest[index, 0], score, index, index, 0, 0, False)


@kernel
def next_tag(plan: Plan, work: Work) -> bool:
    """Put the next best tag in `work.tag`, if one is left. Bounds are exact, so this is an A* search."""
    path = work.tag
    while work.path_count:
        _pop(work)
        if path.complete:
            first, last = work.nodes[path.first], work.nodes[path.last]
            work.flank_masses[N_SIDE], work.flank_masses[C_SIDE] = first.mass, work.total - last.mass
            credits = _flank_credit(plan, ANYWHERE, first.mass) + work.closing[path.last]
            work.tag_score = TEMPER * (path.score - credits)
            return True
        if path.length >= SHORTEST_TAG:
            score = path.score + work.closing[path.last]
            _push(work, score, score, path.first, path.last, path.length, path.digits, True)
        for number in range(work.first_edge[path.last], work.first_edge[path.last + 1]):
            edge = work.edges[number]
            step = plan.steps[edge.step]
            length, score = path.length + step.length, path.score + edge.score
            if length <= TAG_LENGTH:
                digits = path.digits * (TAG_BASE if step.length == 1 else TAG_BASE * TAG_BASE) + step.digits
                _push(
                    work,
                    score + work.best_rest[edge.target, length],
                    score,
                    path.first,
                    edge.target,
                    length,
                    digits,
                    False,
                )
    return False


@kernel
def _node_score(work: Work, index: int) -> float:
    return work.nodes[index].gain - work.bond_cost if 0 < index < work.node_count - 1 else 0.0


@kernel
def _flank_credit(plan: Plan, ending: int, mass: float) -> float:
    """A light flank that residues can spell is telling, and one that they cannot is suspect."""
    odds = ladder_chance(plan, ending, mass) / ladder_chance(plan, ANYWHERE, 1000.5) if mass > 1.0 else math.inf
    return min(math.log(odds + (0.3 if plan.blind else 0.05)), MOST_FLANK_CREDIT)


@kernel
def _connect(plan: Plan, work: Work) -> None:
    count = 0
    heaviest = plan.steps[plan.step_count - 1].mass + 1.0
    for index in range(work.node_count):
        work.first_edge[index] = count
        node = work.nodes[index]
        for target in range(index + 1, work.node_count):
            gap = work.nodes[target].mass - node.mass
            if gap > heaviest:
                break
            tolerance = min(0.6 * (node.tolerance + work.nodes[target].tolerance), 1.0)
            if index == 0 or target == work.node_count - 1:  # A goalpost is only as exact as the parent mass.
                tolerance = min(2.0 * tolerance, 1.0)
            number = plan.first_step[min(max(int(gap - tolerance), 0), MAX_STEP_MASS)]
            while number < plan.step_count and plan.steps[number].mass <= gap + tolerance:
                step = plan.steps[number]
                skew = (gap - step.mass) / tolerance
                # The first bond seldom breaks. Elsewhere, at low resolution, some pair would fit every gap.
                if skew <= 1.0 and count < MAX_EDGES and (step.length == 1 or index == 0 or plan.high_resolution):
                    edge = work.edges[count]
                    edge.target, edge.step = target, number
                    edge.score = _node_score(work, target) - SKEW_COST * skew * skew - step.cost
                    edge.score -= work.bond_cost if step.length == 2 and index > 0 else 0.0
                    count += 1
                number += 1
    work.first_edge[work.node_count] = count


@kernel
def _push(
    work: Work, bound: float, score: float, first: int, last: int, length: int, digits: int, complete: bool
) -> None:
    if bound < 0.0 or work.path_count == MAX_PATHS:
        return
    place = work.path_count
    work.path_count += 1
    while place and work.paths[(place - 1) >> 1].bound < bound:
        copy_record(work.paths[place], work.paths[(place - 1) >> 1])
        place = (place - 1) >> 1
    path = work.paths[place]
    path.bound, path.score, path.first, path.last = bound, score, first, last
    path.length, path.digits, path.complete = length, digits, complete


@kernel
def _pop(work: Work) -> None:
    copy_record(work.tag, work.paths[0])
    work.path_count -= 1
    count, place = work.path_count, 0
    while 2 * place + 1 < count:
        child = 2 * place + 1
        child += child + 1 < count and work.paths[child + 1].bound > work.paths[child].bound
        if work.paths[child].bound <= work.paths[count].bound:
            break
        copy_record(work.paths[place], work.paths[child])
        place = child
    copy_record(work.paths[place], work.paths[count])
