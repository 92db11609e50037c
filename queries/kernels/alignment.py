"""Placing the trial's items on its peptide by dynamic programming, and the probability of each site.

The program walks the slots from the N-terminus to the C-terminus. Its state is the set of items placed so far, which
fixes the prefix mass and so the evidence at each bond. For declared modifications this is InsPecT's attachment. For
undeclared shifts each state is one diagonal of Pevzner's spectral alignment.
"""

import math

from ...core.jit import kernel
from ...core.masses import MASS_UNITS
from ...core.modifications import Terminus
from .evidence import table_steps
from .features import C_SIDE, N_SIDE, PAIR
from .layout import ALTERNATIVES, NEVER, TABLE_STEPS, UNDECLARED, Item, Mod, Plan, Work
from .peaks import NO_PEAK
from .priors import TEMPER
from .scoring import error_feature, find_ion, ion_charges

NONE, N_TERMINUS, C_TERMINUS, PROTEIN_N, PROTEIN_C = (int(terminus) for terminus in Terminus)
NOTHING = -1
IN_RANGE = 0.05  # A slot at least this probable widens a shift's range of sites.


@kernel
def at_terminus(work: Work, terminus: int, number: int) -> bool:
    """Whether residue `number` of the loaded peptide stands where this terminus asks."""
    if terminus == NONE:
        return True
    if terminus in (N_TERMINUS, PROTEIN_N):
        return number == 1 and (terminus == N_TERMINUS or work.at_protein_start)
    return number == work.trial.facts.length and (terminus == C_TERMINUS or work.at_protein_end)


@kernel
def fits(work: Work, mod: Mod, slot: int) -> bool:
    number = min(max(slot, 1), work.trial.facts.length)
    if (slot == number) != (mod.residues != 0) or (mod.residues and not mod.residues >> work.sequence[number] & 1):
        return False
    neighbours = mod.before >> work.sequence[number + 1] & mod.after >> work.sequence[number - 1] & 1
    return neighbours != 0 and at_terminus(work, mod.terminus, number)


@kernel
def mark_compulsory(plan: Plan, work: Work) -> None:
    for slot in range(work.trial.facts.length + 2):
        work.must_fill[slot] = NOTHING
        for index in range(plan.mod_count if plan.any_compulsory else 0):
            if plan.mods[index].compulsory and fits(work, plan.mods[index], slot):
                work.must_fill[slot] = index


@kernel
def price_declared(plan: Plan, work: Work, item: int) -> int:
    """Fill an item's row of `site_costs`. Returns how many sites fit."""
    mod, sites = plan.mods[work.trial.items[item].mod], 0
    for slot in range(work.trial.facts.length + 2):
        allowed = fits(work, mod, slot)
        work.site_costs[item, slot] = mod.cost if allowed else NEVER
        sites += allowed
    return sites


@kernel
def _move_cost(work: Work, slot: int, state: int, item: int) -> float:
    """The cost of putting an item, or NOTHING, on a slot, with the items of `state` placed before it."""
    items, required = work.trial.items, work.must_fill[slot]
    if item == NOTHING:
        return 0.0 if required == NOTHING else NEVER
    mod = items[item].mod
    if state >> item & 1 or (required != NOTHING and mod != required):
        return NEVER
    if item > 0 and items[item - 1].mod == mod and not state >> (item - 1) & 1:
        return NEVER  # Copies of one modification, and the undeclared shifts, go on in their order.
    return work.site_costs[item, slot]


@kernel
def _bond_gain(plan: Plan, work: Work, prefix: float, suffix: float, state: int, exact: bool) -> float:
    gain, sides = 0.0, 0
    if exact:
        others = ((1 << work.trial.facts.item_count) - 1) ^ state
        for slot in range(plan.series_count):
            side = plan.series_side[slot]
            mass, loss = (prefix, work.state_loss[state]) if side == N_SIDE else (suffix, work.state_loss[others])
            for charge in range(1, ion_charges(work, side, mass, loss) + 1):
                peak, error, found = find_ion(plan, work, mass, loss, slot, charge)
                if peak != NO_PEAK and found > 0.0:
                    gain += max(found + plan.weights[error_feature(work, peak, error)], 0.0)
                    sides |= 1 << side
    else:
        before = table_steps(work, N_SIDE, int(prefix * MASS_UNITS))
        after = table_steps(work, C_SIDE, int(suffix * MASS_UNITS))
        gain, sides = (before + after) * (1 / TABLE_STEPS), 3 * (before * after > 0)
    return TEMPER * (gain + (plan.weights[PAIR] if sides == 3 else 0.0))


@kernel
def align(plan: Plan, work: Work, exact: bool) -> float:
    """Give each item its best slot. Returns the tempered gains less the sites' costs, or about -NEVER.

    The evidence comes from the peaks themselves if `exact`, else from the coarser and quicker tables.
    """
    facts, items = work.trial.facts, work.trial.items
    states = 1 << facts.item_count
    work.state_mass[0] = work.state_loss[0] = 0.0
    for item in range(facts.item_count):
        loss = 0.0 if items[item].mod == UNDECLARED else plan.mods[items[item].mod].loss
        for state in range(1 << item):
            work.state_mass[state | 1 << item] = work.state_mass[state] + items[item].mass
            work.state_loss[state | 1 << item] = max(work.state_loss[state], loss)
    total = work.bare[facts.length] + work.state_mass[states - 1]
    for state in range(states):
        work.forward[0, state] = -NEVER if state else 0.0
    for slot in range(facts.length + 2):
        for state in range(states):
            best, came_by = work.forward[slot, state] - _move_cost(work, slot, state, NOTHING), NOTHING
            for item in range(facts.item_count):
                if state >> item & 1 and work.site_costs[item, slot] < NEVER:
                    score = work.forward[slot, state ^ 1 << item] - _move_cost(work, slot, state ^ 1 << item, item)
                    if score > best:
                        best, came_by = score, item
            gain = 0.0
            if 0 < slot < facts.length and best > -NEVER / 2:
                prefix = work.bare[slot] + work.state_mass[state]
                gain = _bond_gain(plan, work, prefix, total - prefix, state, exact)
            work.state_gain[slot, state], work.came_by[slot, state] = gain, came_by
            work.forward[slot + 1, state] = best + gain
    state = states - 1
    for slot in range(facts.length + 1, -1, -1):
        item = work.came_by[slot, state]
        if item != NOTHING:
            items[item].slot = slot
            state ^= 1 << item
    return work.forward[facts.length + 2, states - 1]


@kernel
def localize(work: Work) -> None:
    """After an exact `align`, sum over all placements instead of taking the best, and describe each item's site.

    Weights are kept relative to the best path into each state, which `align` left in `forward`, so none overflows.
    """
    facts, items = work.trial.facts, work.trial.items
    states, slots = 1 << facts.item_count, facts.length + 2
    arriving, leaving = work.backward, work.state_mass  # Forward sums for all slots; backward sums for one at a time.
    for state in range(states):
        arriving[0, state], leaving[state] = state == 0, state == states - 1
    for slot in range(slots):
        for state in range(states):
            arriving[slot + 1, state] = 0.0
        for state in range(states):
            for item in range(NOTHING, facts.item_count):
                target = state if item == NOTHING else state | 1 << item
                arriving[slot + 1, target] += arriving[slot, state] * _move_weight(work, slot, state, item, target)
    everything = arriving[slots, states - 1]
    for slot in range(slots - 1, -1, -1):
        for item in range(facts.item_count):
            work.site_shares[item, slot] = 0.0
        for state in range(states):  # In this order a state reads only sums that are not yet overwritten.
            onward = 0.0
            for item in range(NOTHING, facts.item_count):
                target = state if item == NOTHING else state | 1 << item
                weight = _move_weight(work, slot, state, item, target) * leaving[target]
                onward += weight
                if item != NOTHING:
                    work.site_shares[_first_copy(work, item), slot] += arriving[slot, state] * weight / everything
            leaving[state] = onward
    for item in range(facts.item_count):
        _describe_site(work, items[item], _first_copy(work, item))


@kernel
def _move_weight(work: Work, slot: int, state: int, item: int, target: int) -> float:
    cost = _move_cost(work, slot, state, item)
    if cost >= NEVER or work.forward[slot, state] < -NEVER / 2:
        return 0.0
    return math.exp(work.forward[slot, state] - cost + work.state_gain[slot, target] - work.forward[slot + 1, target])


@kernel
def _first_copy(work: Work, item: int) -> int:
    items = work.trial.items
    while item > 0 and items[item].mod != UNDECLARED and items[item - 1].mod == items[item].mod:
        item -= 1
    return item


@kernel
def _describe_site(work: Work, item: Item, row: int) -> None:
    facts = work.trial.facts
    item.probability = min(work.site_shares[row, item.slot], 1.0)
    item.first_slot = item.last_slot = item.slot
    for place in range(ALTERNATIVES):
        item.other_slots[place], item.other_probabilities[place] = 0, 0.0
    for slot in range(facts.length + 2):
        share, taken = work.site_shares[row, slot], False
        for other in range(facts.item_count):
            taken |= work.trial.items[other].slot == slot and _first_copy(work, other) == row
        if taken:
            continue
        if share >= IN_RANGE * item.probability:
            item.first_slot, item.last_slot = min(item.first_slot, slot), max(item.last_slot, slot)
        for place in range(ALTERNATIVES):
            if share > item.other_probabilities[place]:
                item.other_probabilities[place], share = share, item.other_probabilities[place]
                item.other_slots[place], slot = slot, item.other_slots[place]
    item.range_probability = 0.0
    for slot in range(item.first_slot, item.last_slot + 1):
        item.range_probability = min(item.range_probability + work.site_shares[row, slot], 1.0)
