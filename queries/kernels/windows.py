"""Candidates from the mass index: one range of rows for each decoration and isotope error, scored by table lookups."""

import numpy as np

from ...core.jit import Ints, kernel
from ...core.masses import ISOTOPE_STEP, MASS_UNITS
from ...core.modifications import Terminus
from ...indexer.digest import View
from .evidence import bond_steps
from .layout import TABLE_STEPS, Decoration, Mod, Plan, Work
from .priors import TEMPER, isotope_cost
from .shortlist import fingerprint, offer

IMPOSSIBLE = -(1 << 30)
NONE, N_TERMINUS, PROTEIN_N = int(Terminus.NONE), int(Terminus.N), int(Terminus.PROTEIN_N)
ROUNDING = 16  # In MASS_UNITS: a row's mass is a sum of rounded residues.


@kernel
def first_at_least(values: Ints, low: int, high: int, wanted: int) -> int:
    while low < high:
        middle = (low + high) >> 1
        if values[np.uint64(middle)] < wanted:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def window_rows(masses: Ints, centre: float, half_width: float) -> tuple[int, int]:
    first = first_at_least(masses, 0, len(masses), int((centre - half_width) * MASS_UNITS) - ROUNDING)
    past = int((centre + half_width) * MASS_UNITS) + ROUNDING
    reach = 64  # The end is near the start, so gallop to it through memory that is about to be read anyway.
    while first + reach < len(masses) and masses[first + reach] < past:
        reach *= 4
    return first, first_at_least(masses, first, min(first + reach, len(masses)), past)


@kernel
def scan_windows(plan: Plan, work: Work, view: View, first_turn: int, budget: float) -> tuple[int, float]:
    """Scan for the likeliest decorations, from this turn on, while the budget of rows lasts.

    Returns the first turn left unscanned, and the summed prior odds of the candidates of all the turns looked at.
    """
    size, unscanned = 0.0, plan.decoration_count
    for turn in range(first_turn, plan.decoration_count):
        decoration = plan.decorations[plan.likeliest[turn]]
        for index in range(plan.isotope_count):
            isotope = plan.isotopes[index]
            first, end = window_rows(view.masses, work.observed - isotope * ISOTOPE_STEP - decoration.mass, work.window)
            size += (end - first + 0.5) * decoration.weight * np.exp(-isotope_cost(isotope))
            if index == 0:
                budget -= (end - first) * decoration.effort * plan.isotope_count
                if budget < 0 and turn > 0:
                    unscanned = min(unscanned, turn)
            if turn < unscanned:
                _scan_rows(plan, work, view, first, end, decoration, decoration.cost + isotope_cost(isotope))
    return unscanned, size


@kernel
def _scan_rows(plan: Plan, work: Work, view: View, first: int, end: int, decoration: Decoration, cost: float) -> None:
    count, residues = decoration.count, view.residues
    work.state_units[0] = 0
    for item in range(count):
        for state in range(1 << item):
            shift = round(plan.mods[decoration.mods[item]].mass * MASS_UNITS)
            work.state_units[state | 1 << item] = work.state_units[state] + shift
    for row in range(np.uint64(first), np.uint64(end)):
        if count and not _has_sites(plan, decoration, view.flags[row]):
            continue
        begin, stop = view.offsets[row], view.offsets[row + np.uint64(1)]
        total = view.masses[row] + work.state_units[(1 << count) - 1]
        if count == 0:
            steps = plain_steps(plan, work, residues, begin, stop, total)
        elif count == 1:
            steps = _one_mod_steps(plan, work, residues, begin, stop, total, plan.mods[decoration.mods[0]])
        else:
            steps = _many_mods_steps(plan, work, residues, begin, stop, total, decoration)
        work.candidates += 1
        score = TEMPER * (steps * (1 / TABLE_STEPS) - work.bond_cost * (stop - begin - 1)) - cost
        if score > work.shortlist_floor:
            offer(plan, work, score, int(view.starts[row]), stop - begin, fingerprint(residues, begin, stop - begin))


@kernel
def _has_sites(plan: Plan, decoration: Decoration, flags: int) -> bool:
    for item in range(decoration.count):
        mod = plan.mods[decoration.mods[item]]
        if (mod.residues and not flags & mod.residues) or flags & mod.flags != mod.flags:
            return False
    return True


@kernel
def _may_sit(mod: Mod, residue: int, is_first: bool, is_last: bool) -> bool:
    """A quick test that ignores sequence context, which verification holds the survivors to."""
    if mod.residues and not mod.residues >> residue & 1:
        return False
    if mod.terminus == NONE:
        return True
    return is_first if mod.terminus in (N_TERMINUS, PROTEIN_N) else is_last


@kernel
def plain_steps(plan: Plan, work: Work, residues: Ints, begin: int, stop: int, total: int) -> int:
    prefix = steps = 0
    position = np.uint64(begin)
    while position < np.uint64(stop - 1):
        prefix += plan.residue_units[residues[position]]
        steps += bond_steps(work, prefix, total)
        position += np.uint64(1)
    return steps


@kernel
def _one_mod_steps(plan: Plan, work: Work, residues: Ints, begin: int, stop: int, total: int, mod: Mod) -> int:
    """The best score over all sites: one running sum with the modification still ahead, and one with it behind."""
    prefix, ahead, behind, shift = 0, 0, IMPOSSIBLE, work.state_units[1]
    for position in range(begin, stop - 1):
        residue = residues[np.uint64(position)]
        if _may_sit(mod, residue, position == begin, False):
            behind = max(behind, ahead)
        prefix += plan.residue_units[residue]
        ahead += bond_steps(work, prefix, total)
        behind += bond_steps(work, prefix + shift, total)
    return max(behind, ahead) if _may_sit(mod, residues[stop - 1], False, True) else behind


@kernel
def _many_mods_steps(
    plan: Plan, work: Work, residues: Ints, begin: int, stop: int, total: int, decoration: Decoration
) -> int:
    """The same with one running sum for each subset of the modifications."""
    states, best = 1 << decoration.count, work.state_best
    copies = 0
    for item in range(decoration.count):  # Most peptides have too few sites, which is quick to see.
        mod = plan.mods[decoration.mods[item]]
        copies = copies + 1 if item and decoration.mods[item] == decoration.mods[item - 1] else 1
        if copies > 1:
            sites = 0
            for position in range(np.uint64(begin), np.uint64(stop)):
                sites += mod.residues >> residues[position] & 1
            if sites < copies:
                return IMPOSSIBLE
    for state in range(states):
        best[state] = IMPOSSIBLE if state else 0
    prefix = 0
    for position in range(begin, stop):
        residue = residues[position]
        for item in range(decoration.count):
            if _may_sit(plan.mods[decoration.mods[item]], residue, position == begin, position == stop - 1):
                for state in range(states):
                    best[state | 1 << item] = max(best[state | 1 << item], best[state])
        prefix += plan.residue_units[residue]
        for state in range(states if position < stop - 1 else 0):
            best[state] += bond_steps(work, prefix + work.state_units[state], total)
    return best[states - 1]
