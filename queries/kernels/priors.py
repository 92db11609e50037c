"""What a candidate pays, in log-odds, for being an unlikely kind of peptide before any fragment is looked at."""

import math

from ...core.jit import kernel
from ...core.masses import code, residue_mask
from .layout import Plan, Work

# Bonds are not independent witnesses, so scores count at this rate against costs and in probabilities.
TEMPER = 0.85
FREE_END_COST = 3.0
MISSED_COST, HINDERED_MISSED_COST = 2.0, 0.6
MOST_MISSED_COST = 4.5
UNRESOLVED, UNRESOLVED_SPREAD = 1.5, 0.9  # In Da: the tolerance that implies it, and the error that remains.
TOWARDS_AVERAGE = 0.0005  # Of the mass. The average mass is 0.0006 higher.
ACIDIC = residue_mask("DE")
PROLINE = code("P")


@kernel
def isotope_cost(isotope: int) -> float:
    return 0.0 if isotope == 0 else 1.0 + abs(isotope) + (isotope < 0)


@kernel
def accuracy_cost(error: float, tolerance: float) -> float:
    """Right masses mostly sit in the inner part of a tolerance, while wrong ones fill it evenly."""
    spread = error / (0.22 * tolerance)
    return -math.log(0.25 + 2.7 * math.exp(-0.5 * spread * spread))


@kernel
def precursor_cost(plan: Plan, work: Work, error: float) -> float:
    """An instrument that cannot tell isotopes apart reports a mass between the monoisotopic and the average one."""
    if plan.precursor_ppm:
        return accuracy_cost(error, work.window)
    if work.window < UNRESOLVED or plan.isotope_count > 1:
        return 0.0
    spread = (error - TOWARDS_AVERAGE * work.observed) / UNRESOLVED_SPREAD
    return -math.log(0.3 + 0.56 * work.window / UNRESOLVED_SPREAD * math.exp(-0.5 * spread * spread))


@kernel
def digestion_cost(plan: Plan, work: Work, length: int) -> tuple[float, int, int]:
    """The cost of the loaded peptide's ends and uncut sites, the number of such sites, and of unspecific ends."""
    sequence = work.sequence
    cost, missed = 0.0, 0
    for bond in range(1, length):
        if plan.cuts[sequence[bond], sequence[bond + 1]]:
            # Enzymes are slow before proline, beside acids, and next to another of their sites.
            acids = ACIDIC >> sequence[bond - 1] | ACIDIC >> sequence[bond + 1] | ACIDIC >> sequence[bond + 2]
            hindered = acids & 1 or sequence[bond + 1] == PROLINE or bond == 1 or bond == length - 1
            cost += HINDERED_MISSED_COST if hindered else MISSED_COST
            missed += 1
    free_start = not (work.at_protein_start or plan.cuts[sequence[0], sequence[1]])
    free_end = not (work.at_protein_end or plan.cuts[sequence[length], sequence[length + 1]])
    free_ends = int(free_start) + int(free_end)
    return min(cost, MOST_MISSED_COST) + FREE_END_COST * free_ends, missed, free_ends
