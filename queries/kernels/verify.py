"""From a shortlisted sequence to its best explanation: decoration, isotope error, undeclared shifts and sites."""

from ...core.instructions import copy_record
from ...core.jit import kernel, signed
from ...core.masses import ISOTOPE_STEP
from .alignment import align, mark_compulsory, price_declared
from .bisection import first_decoration
from .layout import MAX_ITEMS, MAX_SHORTLIST, NEVER, UNDECLARED, Candidate, Database, Decoration, Facts, Plan, Work
from .lookup import spells, tag_range
from .maspic import maspic_score
from .priors import TEMPER, accuracy_cost, digestion_cost, isotope_cost, precursor_cost
from .scoring import describe_trial, load_peptide, score_trial
from .shifts import SMALLEST_SHIFT, in_blind_range, labile_cost, price_undeclared, propose_splits, shift_tolerance

CONTENDER = 4.0  # An explanation gets its full score if its quick one is this near to the sequence's best.
MOST_DECORATIONS = (200, 60, 10)  # On one sequence, beside no, one and two undeclared shifts.
HOPELESS = 14.0  # Shifts are not tried on a sequence whose quick score is this far behind the best match.


@kernel
def merit(facts: Facts) -> float:
    return TEMPER * facts.score - facts.cost


@kernel
def verify(plan: Plan, work: Work, database: Database, candidate: Candidate) -> None:
    """Explain a candidate where it was found and, if that matters, where it stands otherwise in a protein."""
    if candidate.verified:
        return
    candidate.verified = True
    text, start, tried = database.text, candidate.start, 0
    sequence = text[start : start + candidate.length]
    first, end = tag_range(database.tag_offsets, sequence) if plan.any_protein_end else (0, 0)
    for index in range(first - 1, end):
        position = start if index < first else signed(database.tag_positions[index])
        if (position < plan.first_decoy) == (start < plan.first_decoy) and spells(text, position, sequence):
            load_peptide(plan, work, text, position, candidate.length)
            standing = 1 << (work.at_protein_start + 2 * work.at_protein_end)
            if not tried & standing:
                tried |= standing
                _explain_loaded(plan, work, candidate)


@kernel
def _explain_loaded(plan: Plan, work: Work, candidate: Candidate) -> None:
    facts = work.trial.facts
    work.peptide_cost, facts.missed, facts.free_ends = digestion_cost(plan, work, candidate.length)
    if facts.free_ends > plan.free_ends or facts.missed > plan.most_missed:
        return
    mark_compulsory(plan, work)
    facts.charge, facts.fingerprint = work.charge, candidate.fingerprint
    facts.tag_start, facts.tag_length, facts.tag_mass = candidate.tag_start, candidate.tag_length, candidate.tag_mass
    facts.tag_end_mass = candidate.tag_end_mass
    work.best_quick = -NEVER / 2
    promising = work.hit_count == 0 or candidate.score > merit(work.hits[0].facts) - HOPELESS
    most_shifts = plan.blind if promising else min(plan.blind, 1) * (candidate.tag_length > 0)
    for shifts in range(most_shifts + 1):
        for turn in range(plan.isotope_count):
            facts.isotope = plan.isotopes[turn]
            mass = work.observed - facts.isotope * ISOTOPE_STEP
            if shifts < 2 or abs(mass - work.total) <= work.window:  # The nodes that propose splits hang on `total`.
                _explain_excess(plan, work, mass - work.bare[facts.length], shifts)


@kernel
def _explain_excess(plan: Plan, work: Work, excess: float, shifts: int) -> None:
    """Try the decorations that leave what this many undeclared shifts can make up, the likeliest if they are many."""
    lightest = excess - work.window - shifts * max(plan.blind_high, 0.0)
    heaviest = excess + work.window - shifts * min(plan.blind_low, 0.0)
    first, end = first_decoration(plan, lightest), first_decoration(plan, heaviest)
    tries = MOST_DECORATIONS[shifts]
    by_odds = end - first > tries
    for turn in range(plan.decoration_count if by_odds else end - first):
        index = plan.likeliest[turn] if by_odds else first + turn
        decoration = plan.decorations[index]
        if (
            tries
            and first <= index < end
            and decoration.count + shifts <= MAX_ITEMS
            and _decorate(plan, work, decoration)
        ):
            _explain_remainder(plan, work, excess - decoration.mass, shifts)
            tries -= 1


@kernel
def _decorate(plan: Plan, work: Work, decoration: Decoration) -> bool:
    """Make these the trial's items, if the peptide has sites for them."""
    copies = 0
    for index in range(decoration.count):
        item = work.trial.items[index]
        item.mod, item.mass = decoration.mods[index], plan.mods[decoration.mods[index]].mass
        copies = copies + 1 if index and decoration.mods[index - 1] == item.mod else 1
        if price_declared(plan, work, index) < copies:
            return False
    work.trial.facts.item_count, work.trial.facts.labile = decoration.count, 0.0
    return True


@kernel
def _explain_remainder(plan: Plan, work: Work, remainder: float, shifts: int) -> None:
    """Try each way in which this many undeclared shifts make up the mass that the decoration leaves."""
    facts = work.trial.facts
    declared, ways = facts.item_count, 1
    if shifts == 1:
        ways = 2 if in_blind_range(plan, remainder) else int(abs(remainder) < SMALLEST_SHIFT)
    elif shifts == 2:
        if declared:
            align(plan, work, False)  # The convolution needs a guess at the declared sites.
        ways = propose_splits(plan, work, remainder)
    for way in range(ways):
        facts.item_count, facts.labile = declared, 0.0
        cost = isotope_cost(facts.isotope)
        if shifts == 1 and way == 0:
            if abs(remainder) <= work.window or facts.isotope != plan.isotopes[0]:
                continue
            facts.labile = remainder
            cost += labile_cost(plan, work, remainder)
        elif shifts:
            first = remainder if shifts == 1 else work.proposals[way]
            for part in range(shifts):
                item = work.trial.items[declared + part]
                item.mod, item.mass, item.slot = UNDECLARED, remainder - first if part else first, 0
                price_undeclared(plan, work, declared + part, shift_tolerance(plan, work, shifts))
            facts.item_count += shifts
        _weigh(plan, work, declared, remainder, cost)


@kernel
def _weigh(plan: Plan, work: Work, declared: int, remainder: float, cost: float) -> None:
    facts, items = work.trial.facts, work.trial.items
    if facts.item_count or plan.blind or plan.any_compulsory:
        quick = align(plan, work, False) - cost
        if quick < work.best_quick - CONTENDER:
            return
        work.best_quick = max(work.best_quick, quick)
    exact = facts.labile == 0.0
    if facts.item_count > declared:
        exact, remainder = _settle_shifts(plan, work, declared, remainder)
    if facts.item_count and align(plan, work, True) < -NEVER / 2:
        return
    for item in range(facts.item_count):
        cost += work.site_costs[item, items[item].slot]
    if exact:
        cost += precursor_cost(plan, work, remainder)
    score_trial(plan, work)
    if plan.maspic:
        facts.score = maspic_score(plan, work)
    facts.cost = cost + work.peptide_cost
    _keep(work)


@kernel
def _settle_shifts(plan: Plan, work: Work, declared: int, remainder: float) -> tuple[bool, float]:
    """Replace measured shifts by the exact masses of their explanations, where the precursor agrees.

    Returns whether all of them now are exact, and the precursor's error.
    """
    facts, items = work.trial.facts, work.trial.items
    tolerance = shift_tolerance(plan, work, facts.item_count - declared)
    unknown = -1
    for item in range(declared, facts.item_count):
        items[item].mass, plain_cost = price_undeclared(plan, work, item, tolerance)
        remainder -= items[item].mass
        if plain_cost >= NEVER:
            unknown = item
    if unknown < 0 and abs(remainder) > work.window:
        unknown = facts.item_count - 1
    if unknown >= 0:
        # Complementary peaks measure the parent more finely than the precursor does.
        correction = work.total - (work.observed - facts.isotope * ISOTOPE_STEP)
        items[unknown].mass += remainder + (correction if abs(correction) <= work.window else 0.0)
    for item in range(declared, facts.item_count):
        price_undeclared(plan, work, item, tolerance)
        for number in range(1, facts.length + 1):
            if item != unknown and work.site_costs[item, number] < plan.unknown_cost:
                work.site_costs[item, number] -= accuracy_cost(0.0, tolerance)  # An exact mass earned nothing.
    return unknown < 0, remainder


@kernel
def _keep(work: Work) -> None:
    """Put the trial among the hits, which hold each sequence's best explanation in order of merit."""
    facts = work.trial.facts
    place = 0
    while place < work.hit_count and work.hits[place].facts.fingerprint != facts.fingerprint:
        place += 1
    if place == work.hit_count:
        work.hit_count = min(place + 1, MAX_SHORTLIST)
    elif place < work.settled or merit(work.hits[place].facts) >= merit(facts):
        return
    describe_trial(work)
    while place > work.settled and merit(work.hits[place - 1].facts) < merit(facts):
        copy_record(work.hits[place], work.hits[place - 1])
        place -= 1
    copy_record(work.hits[place], work.trial)
