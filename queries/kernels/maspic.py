"""DBDigger's MASPIC score: how unlikely it is that chance puts so many ions on peaks of each intensity class.

The spectrum has one zone for each charge of the precursor. In a zone, three classes hold the strongest peaks, each
twice as many as the one before. An ion misses, or hits a class closely or marginally, and the counts are multinomial.
"""

import math

from ...core.jit import kernel
from ...core.masses import MEAN_RESIDUE_MASS, PROTON
from .features import ION_CHARGES, N_SIDE
from .layout import Plan, Work
from .peaks import fragment_tolerance

CLASSES = 3
# The columns of `zone_counts`: peaks of each class, close and marginal hits on each, all peaks, and predicted ions.
PEAKS, HITS, SEEN, PREDICTED = 0, CLASSES, 3 * CLASSES, 3 * CLASSES + 1


@kernel
def _zone_width(plan: Plan, work: Work) -> float:
    return (work.observed + plan.ends_mass) / work.charge


@kernel
def _zone(plan: Plan, work: Work, mz: float) -> int:
    return min(max(int(mz / _zone_width(plan, work)), 0), work.charge - 1)


@kernel
def classify_peaks(plan: Plan, work: Work) -> None:
    for zone in range(work.charge):
        for column in range(PREDICTED):
            work.zone_counts[zone, column] = 0
    for index in range(work.peak_count):
        work.order[work.peaks[index].rank] = index
    first_class = max(work.observed / MEAN_RESIDUE_MASS / work.charge, 2.0)  # Half of a zone's expected ions.
    for rank in range(work.peak_count):
        index = work.order[rank]
        zone = _zone(plan, work, work.peaks[index].mz)
        level = int(math.log2(work.zone_counts[zone, SEEN] / first_class + 1.0))
        work.peak_classes[index] = level
        work.zone_counts[zone, SEEN] += 1
        if level < CLASSES:
            work.zone_counts[zone, PEAKS + level] += 1


@kernel
def maspic_score(plan: Plan, work: Work) -> float:
    """The score of the ions that `score_trial` has just matched."""
    counts, facts = work.zone_counts, work.trial.facts
    charges = 2 if work.charge > 2 else 1
    for zone in range(work.charge):
        counts[zone, PREDICTED] = 0
        for column in range(HITS, SEEN):
            counts[zone, column] = 0
    for bond in range(1, facts.length):
        for slot in range(2):
            mass = work.prefixes[bond] if plan.series_side[slot] == N_SIDE else facts.mass - work.prefixes[bond]
            for charge in range(1, charges + 1):
                counts[_zone(plan, work, (mass + plan.series_offset[slot]) / charge + PROTON), PREDICTED] += 1
    for index in range(work.ion_count):
        ion = work.ions[index]
        level = work.peak_classes[ion.peak]
        if ion.kind < 2 * ION_CHARGES and ion.kind % ION_CHARGES < charges and level < CLASSES:
            counts[_zone(plan, work, work.peaks[ion.peak].mz), HITS + 2 * level + (abs(ion.error) > 0.5)] += 1
    score = 0.0
    for zone in range(work.charge):
        score -= _log_probability(plan, work, zone)
    return score


@kernel
def _log_probability(plan: Plan, work: Work, zone: int) -> float:
    counts, width = work.zone_counts, _zone_width(plan, work)
    misses, miss_chance = counts[zone, PREDICTED], 1.0
    result = math.lgamma(misses + 1.0)
    for outcome in range(2 * CLASSES):
        chance = counts[zone, PEAKS + outcome // 2] * fragment_tolerance(plan, (zone + 0.5) * width) / width
        hits = counts[zone, HITS + outcome]
        if hits:
            result += hits * math.log(chance) - math.lgamma(hits + 1.0)
        misses, miss_chance = max(misses - hits, 0), miss_chance - chance
    return result + misses * math.log(max(miss_chance, 0.01)) - math.lgamma(misses + 1.0)
