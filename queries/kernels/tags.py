"""Sequence tags from the spectrum graph, best first, for as long as the caller wants more.

A tag is a path of three to five residues. Its score is the log-odds of its nodes, less the skew of its edges, plus the
plausibility of its flanking masses, plus the rarity of its residues. A rare tag has few places in the text, so this
order tends to find the peptide in the fewest looks.
"""

import math

from ...core.instructions import copy_record
from ...core.jit import kernel
from ...indexer.tags import TAG_BASE, TAG_LENGTH
from .chance import ANYWHERE, AT_END, ladder_chance
from .features import C_SIDE, N_SIDE
from .layout import MAX_EDGES, MAX_PATHS, MAX_STEP_MASS, NEVER, STEP_BINS, Plan, TagPath, Work
from .nodes import build_nodes
from .priors import TEMPER

SHORTEST_TAG = 3
TAG_READINGS_HIGH_RESOLUTION, TAG_READINGS_LOW_RESOLUTION = 220, 110
SKEW_COST = 3.0  # At the edge of the tolerance.
GAP_COST = 1.5  # Of a pair of residues, whose order no peak shows.
SURE_GAIN = 3.0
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
    for slot in range(len(work.seen_tags)):
        work.seen_tags[slot] = 0
    for index in range(work.node_count - 1, -1, -1):
        node = work.nodes[index]
        work.closing[index] = _flank_credit(plan, AT_END, work.total - node.mass)
        for length in range(TAG_LENGTH + 1):
            work.best_rest[index, length] = work.closing[index] if length >= SHORTEST_TAG else -NEVER
        for number in range(work.first_edge[index], work.first_edge[index + 1]):
            edge = work.edges[number]
            for length in range(TAG_LENGTH + 1 - edge.length):
                onward = edge.score + work.best_rest[edge.target, length + edge.length]
                work.best_rest[index, length] = max(work.best_rest[index, length], onward)
        path = work.next_path
        path.first, path.last, path.length, path.digits, path.complete = index, index, 0, 0, False
        path.gain = _node_gain(work, index)
        path.score = _node_score(path.gain) + _flank_credit(plan, ANYWHERE, node.mass)
        _push(work, path.score + work.best_rest[index, 0])


@kernel
def next_tag(plan: Plan, work: Work) -> bool:
    """Put the next best tag in `work.tag`, if one is left. Bounds are exact, so this is an A* search."""
    path, onward = work.tag, work.next_path
    while work.path_count:
        _pop(work)
        if path.complete:
            if _is_new(work, path):
                first, last = work.nodes[path.first], work.nodes[path.last]
                work.flank_masses[N_SIDE], work.flank_masses[C_SIDE] = first.mass, work.total - last.mass
                work.tag_score = TEMPER * path.gain
                return True
            continue
        copy_record(onward, path)
        if path.length >= SHORTEST_TAG:
            onward.score, onward.complete = path.score + work.closing[path.last], True
            _push(work, onward.score)
        for number in range(work.first_edge[path.last], work.first_edge[path.last + 1]):
            edge = work.edges[number]
            if path.length + edge.length <= TAG_LENGTH:
                onward.last, onward.length, onward.complete = edge.target, path.length + edge.length, False
                onward.score, onward.gain = path.score + edge.score, path.gain + edge.gain
                onward.digits = path.digits * (TAG_BASE if edge.length == 1 else TAG_BASE * TAG_BASE) + edge.digits
                _push(work, onward.score + work.best_rest[edge.target, onward.length])
    return False


@kernel
def _is_new(work: Work, path: TagPath) -> bool:
    """Paths that skip different nodes spell the same tag. A clash in this small table only costs a repeat."""
    key = (path.digits * 8 + path.length) * 512 + path.first
    slot = (key * 0x9E3779B1 >> 24) & (len(work.seen_tags) - 1)
    new = work.seen_tags[slot] != key
    work.seen_tags[slot] = key
    return new


@kernel
def _node_gain(work: Work, index: int) -> float:
    return work.nodes[index].gain - work.bond_cost if 0 < index < work.node_count - 1 else 0.0


@kernel
def _node_score(gain: float) -> float:
    """More evidence hardly helps a node that is surely some fragment: it may still be read from the wrong end."""
    return min(gain, SURE_GAIN + 0.2 * (gain - SURE_GAIN))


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
            number = plan.first_step[min(max(int((gap - tolerance) * STEP_BINS), 0), MAX_STEP_MASS * STEP_BINS)]
            while number < plan.step_count and plan.steps[number].mass <= gap + tolerance:
                step = plan.steps[number]
                skew = (gap - step.mass) / tolerance
                # The first bond seldom breaks. Elsewhere, at low resolution, some pair would fit every gap.
                if skew <= 1.0 and count < MAX_EDGES and (step.length == 1 or index == 0 or plan.high_resolution):
                    edge, gain = work.edges[count], _node_gain(work, target)
                    edge.target, edge.length, edge.digits = target, step.length, step.digits
                    costs = step.cost + (work.bond_cost if step.length == 2 and index > 0 else 0.0)
                    edge.gain = gain - costs
                    edge.score = _node_score(gain) - costs - SKEW_COST * skew * skew + step.rarity
                    edge.score -= GAP_COST * (step.length - 1)
                    count += 1
                number += 1
    work.first_edge[work.node_count] = count


@kernel
def _push(work: Work, bound: float) -> None:
    """Queue `work.next_path`."""
    if bound < 0.0 or work.path_count == MAX_PATHS:
        return
    place = work.path_count
    work.path_count += 1
    while place and work.paths[(place - 1) >> 1].bound < bound:
        copy_record(work.paths[place], work.paths[(place - 1) >> 1])
        place = (place - 1) >> 1
    copy_record(work.paths[place], work.next_path)
    work.paths[place].bound = bound


@kernel
def _pop(work: Work) -> None:
    copy_record(work.tag, work.paths[0])
    work.path_count -= 1
    count, place = work.path_count, 0
    while 2 * place + 1 < count:
        child = 2 * place + 1
        child += (child + 1 < count) & (work.paths[child + 1].bound > work.paths[child].bound)
        if work.paths[child].bound <= work.paths[count].bound:
            break
        copy_record(work.paths[place], work.paths[child])
        place = child
    copy_record(work.paths[place], work.paths[count])
