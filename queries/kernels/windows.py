"""Candidates from the mass index: one range of rows for each decoration and isotope error, scored by table lookups.

The rows of a window have nearly the same length. Each is walked for the same number of steps, even past its end,
because a loop whose end the CPU can predict is much faster than a slightly shorter one.
"""

import math

import numpy as np

from ...core.jit import kernel, signed
from ...core.masses import ISOTOPE_STEP, MASS_UNITS
from ...indexer.digest import DIRECTORY_SHIFT, View
from .alignment import NONE
from .bisection import first_at_least
from .layout import TABLE_STEPS, Decoration, Plan, Work
from .priors import TEMPER, isotope_cost
from .quick import glance, many_mods_steps, one_mod_steps, plain_steps, two_mods_steps
from .shortlist import fingerprint, offer

ROUNDING = 16  # In MASS_UNITS: a row's mass is a sum of rounded residues.
LIGHT_RESIDUE = 107 * MASS_UNITS  # Few peptides have a lower mean.
GLANCE_PER_SCORE, MOST_GLANCE = 1.5, 24.0  # In TABLE_STEPS; a good peak has about 16.


@kernel
def _first_row(view: View, units: int) -> int:
    bucket = min(max(units >> DIRECTORY_SHIFT, 0), len(view.directory) - 2)
    return first_at_least(view.masses, signed(view.directory[bucket]), signed(view.directory[bucket + 1]), units)


@kernel
def window_rows(view: View, centre: float, half_width: float) -> tuple[int, int]:
    lightest, past = int((centre - half_width) * MASS_UNITS), int((centre + half_width) * MASS_UNITS)
    return _first_row(view, lightest - ROUNDING), _first_row(view, past + ROUNDING)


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
            first, end = window_rows(view, work.observed - isotope * ISOTOPE_STEP - decoration.mass, work.window)
            size += (end - first + 0.5) * decoration.weight * math.exp(-isotope_cost(isotope))
            if index == 0:
                budget -= (end - first) * decoration.effort * plan.isotope_count
                if budget < 0 and turn > 0:
                    unscanned = min(unscanned, turn)
            if turn < unscanned:
                for chunk in range(first, end, len(work.rows)):
                    rows = _rows_with_sites(plan, work, view, chunk, min(chunk + len(work.rows), end), decoration)
                    _scan_rows(plan, work, view, rows, decoration, decoration.cost + isotope_cost(isotope))
    return unscanned, size


@kernel
def _rows_with_sites(plan: Plan, work: Work, view: View, first: int, end: int, decoration: Decoration) -> int:
    """List in `work.rows` those whose flags show a site for each modification. Returns how many."""
    count = end - first
    for index in range(count):
        work.rows[index] = first + index
    for item in range(decoration.count):
        if item and decoration.mods[item] == decoration.mods[item - 1]:
            continue
        mod, kept = plan.mods[decoration.mods[item]], 0
        sites, required = mod.residues or -1, mod.flags
        for index in range(count):
            row = work.rows[index]
            work.rows[np.uint64(kept)] = row
            kept += (view.flags[row] & sites != 0) & (view.flags[row] & required == required)
        count = kept
    return count


@kernel
def _least_glance(plan: Plan, work: Work) -> int:
    """At high resolution a peptide shows some fragment near its ends. To beat a good match it has to show several."""
    best = work.shortlist[0].score if work.shortlist_count else 0.0
    return int(min(max(best * GLANCE_PER_SCORE, 1.0), MOST_GLANCE)) * plan.high_resolution


@kernel
def _glance_at_rows(plan: Plan, work: Work, view: View, rows: int, shift: int) -> int:
    """Keep the rows whose ends promise enough, the most promising first. Returns how many."""
    least, kept, best, best_place = _least_glance(plan, work), 0, 0, 0
    for index in range(rows):
        row = work.rows[index]
        begin, stop = view.offsets[row], view.offsets[row + np.uint32(1)]
        steps = glance(plan, work, view.residues, begin, stop, 0)
        if shift:
            steps += glance(plan, work, view.residues, begin, stop, shift)
        work.rows[np.uint64(kept)], work.glances[np.uint64(kept)] = row, steps
        best_place, best = kept if steps > best else best_place, max(best, steps)
        kept += steps >= least
    if best_place < kept:
        work.rows[0], work.rows[best_place] = work.rows[best_place], work.rows[0]
        work.glances[0], work.glances[best_place] = best, work.glances[0]
    return kept


@kernel
def _scan_rows(plan: Plan, work: Work, view: View, rows: int, decoration: Decoration, cost: float) -> None:
    count, residues = decoration.count, view.residues
    work.state_units[0] = 0
    for item in range(count):
        for state in range(1 << item):
            shift = round(plan.mods[decoration.mods[item]].mass * MASS_UNITS)
            work.state_units[state | 1 << item] = work.state_units[state] + shift
    usual = signed(view.masses[work.rows[0]]) // LIGHT_RESIDUE if rows else 0
    if plan.blind_low < 0.0:  # Then the tables reach past the precursor's mass.
        usual = 0
    last_begin = len(residues) - usual - 1  # Of a row that can be walked past its end.
    sites = _sites(plan, decoration, 0), _sites(plan, decoration, 1)
    work.candidates += rows
    for index in range(_glance_at_rows(plan, work, view, rows, work.state_units[(1 << count) - 1])):
        if work.glances[index] < _least_glance(plan, work):
            continue
        row = work.rows[index]
        begin, stop = view.offsets[row], view.offsets[row + np.uint32(1)]
        total = signed(view.masses[row]) + work.state_units[(1 << count) - 1]
        walk = max(stop - begin - 1, usual * (begin < last_begin))
        if count == 0:
            steps = plain_steps(plan, work, residues, begin, walk, total)
        elif count == 1 and sites[0]:
            steps = one_mod_steps(plan, work, residues, begin, walk, total, sites[0])
        elif count == 2 and sites[0] and sites[1]:
            steps = two_mods_steps(plan, work, residues, begin, stop, total, sites)
        else:
            steps = many_mods_steps(plan, work, residues, begin, stop, total, decoration)
        score = TEMPER * (steps * (1 / TABLE_STEPS) - work.bond_cost * (stop - begin - 1)) - cost
        if score > work.shortlist_floor and steps >= 0:  # Below zero, the row has too few sites.
            offer(plan, work, score, signed(view.starts[row]), stop - begin, fingerprint(residues, begin, stop - begin))


@kernel
def _sites(plan: Plan, decoration: Decoration, item: int) -> int:
    """The residues of a modification that may sit anywhere in a peptide, or else none."""
    mod = plan.mods[decoration.mods[item]]
    return mod.residues if mod.terminus == NONE else 0
