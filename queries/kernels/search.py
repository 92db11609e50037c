"""The search of a block of spectra. A single query is a block of one."""

import math

from ...core.instructions import copy_record, prefetch
from ...core.jit import Floats, Ints, entry, kernel
from ...core.masses import MAX_MASS, PROTON
from ...core.settings import MAX_SEARCHED_CHARGE
from .alignment import align, localize, mark_compulsory, price_declared
from .chance import fit_null, surprise
from .evidence import weigh_peaks
from .flanks import extend_tag
from .layout import NEVER, UNDECLARED, Database, Facts, Hit, Plan, Query, Work
from .lookup import find_proteins
from .maspic import classify_peaks
from .nodes import correct_parent_mass
from .peaks import prepare_peaks, set_precursor
from .scoring import load_peptide
from .shifts import price_undeclared, shift_tolerance
from .tags import build_tag_nodes, next_tag, start_tags
from .verify import verify
from .windows import scan_windows

LIGHTEST_PEPTIDE = 250.0
SHORTLIST, TAG_SHORTLIST = 8, 32
# How far a quick score may be behind, and its candidate still win. It is rougher where a shift or an end is free.
MARGIN, WIDE_MARGIN = 4.0, 12.0
# Budgets are in rows of the mass index and in places of the text, so that an answer never depends on a clock.
FIRST_ROWS_HIGH_RESOLUTION, FIRST_ROWS_LOW_RESOLUTION, LAST_ROWS = 20_000.0, 400_000.0, 400_000.0
TAG_EFFORT = 20  # Making a tag and looking it up, in places.
# Of each round: the effort that tags may have taken by its end, and the -ln E at which the search stops there.
ROUNDS = ((2_000, 8.0), (14_000, 2.5), (90_000, 0.0))


@entry
def search_block(
    plans: list[Plan],
    works: list[Work],
    database: Database,
    mz: Floats,
    intensity: Floats,
    queries: list[Query],
    hits: list[list[Hit]],
    channel: int,
    proteins: Ints,
) -> int:
    """Add this plan's matches to each query's row of `hits`. A labelled sample calls this once for each channel.

    `proteins` gets those of each reported hit in turn, as far as there is room. Returns how many there are.
    """
    plan, work, protein_count = plans[0], works[0], 0
    for row in range(len(queries)):
        query = queries[row]
        peak_mz, peak_intensity = mz[query.first_peak : query.end_peak], intensity[query.first_peak : query.end_peak]
        charges = query.charges or plan.charges or likely_charges(plan, peak_mz, peak_intensity, query.precursor_mz)
        for charge in range(1, MAX_SEARCHED_CHARGE + 1):
            if charges >> charge & 1 and is_searchable(plan, query.precursor_mz, charge):
                set_precursor(plan, work, query.precursor_mz, charge)
                prepare_peaks(plan, work, peak_mz, peak_intensity)
                weigh_peaks(plan, work)
                if plan.maspic:
                    classify_peaks(plan, work)
                work.trial.facts.channel = channel
                _find_hits(plan, work, database, query)
                _report(plan, work, database, query, hits[row])
        _measure_leads(query, hits[row])
        for rank in range(min(query.found, plan.top)):
            protein_count = find_proteins(plan, work, database, hits[row][rank], proteins, protein_count)
    return protein_count


@kernel
def is_searchable(plan: Plan, precursor_mz: float, charge: int) -> bool:
    mass = (precursor_mz - PROTON) * charge - plan.ends_mass
    return charge <= MAX_SEARCHED_CHARGE and LIGHTEST_PEPTIDE < mass < MAX_MASS


@kernel
def likely_charges(plan: Plan, mz: Floats, intensity: Floats, precursor_mz: float) -> int:
    """A bit for each charge worth trying. Only a multiply charged precursor has fragments above its own m/z."""
    above = total = 0.0
    for index in range(len(mz)):
        total += intensity[index]
        above += intensity[index] if mz[index] > precursor_mz + 4.0 else 0.0
    charges = 1 << 2 | 1 << 3
    if above < 0.05 * total and not plan.electron_transfer:
        charges |= 1 << 1
    if plan.high_resolution or plan.electron_transfer:
        charges |= 1 << 4
    return charges


@kernel
def _find_hits(plan: Plan, work: Work, database: Database, query: Query) -> None:
    """The best two hits never depend on how many are reported. Others come from what is left of the shortlist or, if
    that is too short, from a second search with a longer one."""
    work.hit_count = work.settled = 0
    for again in (False, True):
        _search(plan, work, database, query, plan.top + 2 if again else SHORTLIST)
        work.settled = min(work.hit_count, 2)
        if plan.top < work.shortlist_size or work.shortlist_count < work.shortlist_size:
            break
    if work.hit_count <= plan.top and plan.top > 1:
        for place in range(work.shortlist_count):
            if work.hit_count <= plan.top:
                verify(plan, work, database, work.shortlist[place])
        _weigh_hits(plan, work)


@kernel
def _search(plan: Plan, work: Work, database: Database, query: Query, shortlist_size: int) -> None:
    """Try the cheap sources of candidates first, and go on to dearer ones until a match is convincing.

    First come the likeliest windows of the mass index. If the search holds more than those, rounds of tags follow, and
    last the windows that were left.
    """
    work.shortlist_size, work.shortlist_floor = shortlist_size, -NEVER
    work.shortlist_count = work.candidates = 0
    budget = FIRST_ROWS_HIGH_RESOLUTION if plan.high_resolution else FIRST_ROWS_LOW_RESOLUTION
    unscanned, odds = scan_windows(plan, work, database.peptides, 0, budget)
    size, spent, truncated = odds * plan.breadth, 0, False
    from_tags = plan.blind > 0 or plan.free_ends > 0 or unscanned < plan.decoration_count
    if from_tags:
        correct_parent_mass(plan, work)
        start_tags(plan, work)
        work.shortlist_size, work.shortlist_floor = max(work.shortlist_size, TAG_SHORTLIST), -NEVER
    for stage, (effort, convincing) in enumerate(ROUNDS):
        while from_tags and spent < effort and next_tag(plan, work):
            spent += TAG_EFFORT + extend_tag(plan, work, database.text, database.tag_offsets, database.tag_positions)
        if stage == len(ROUNDS) - 1:
            unscanned, _ = scan_windows(plan, work, database.peptides, unscanned, LAST_ROWS)
        _verify_contenders(plan, work, database)
        _weigh_hits(plan, work)
        if not from_tags or (work.hit_count and work.hits[0].facts.evidence > math.log(size) + convincing):
            break
        build_tag_nodes(plan, work)  # The null model has used their place.
    else:
        truncated = work.path_count > 0 or unscanned < plan.decoration_count
    if shortlist_size == SHORTLIST:
        query.truncated |= truncated
        query.search_size += size
        query.candidates += work.candidates


@kernel
def _verify_contenders(plan: Plan, work: Work, database: Database) -> None:
    """Score in full the candidates that could be the best, and one more."""
    margin = WIDE_MARGIN if plan.blind or plan.free_ends else MARGIN
    for place in range(work.shortlist_count):
        prefetch(database.text, work.shortlist[place].start)
    for place in range(work.shortlist_count):
        if work.shortlist[0].score - work.shortlist[place].score < margin or work.hit_count < 2:
            verify(plan, work, database, work.shortlist[place])


@kernel
def _weigh_hits(plan: Plan, work: Work) -> None:
    if work.hit_count and not plan.maspic:
        fit_null(plan, work, max(work.hits[0].facts.mass, LIGHTEST_PEPTIDE))
    for place in range(work.hit_count):
        facts = work.hits[place].facts
        unlikely = facts.score if plan.maspic else surprise(work, facts)
        facts.evidence = plan.slope * unlikely + plan.intercept - facts.cost
        if place:  # Merit has the last word on the order.
            facts.evidence = min(facts.evidence, work.hits[place - 1].facts.evidence)


@kernel
def _report(plan: Plan, work: Work, database: Database, query: Query, best: list[Hit]) -> None:
    """Merge the hits into the query's best, which keep one more than is asked for, to give the last a delta score."""
    for index in range(work.hit_count):
        if _is_reported(query, best, work.hits[index].facts):
            continue
        evidence = work.hits[index].facts.evidence
        place = query.found
        while place > 0 and best[place - 1].facts.evidence < evidence:
            if place < len(best):
                copy_record(best[place], best[place - 1])
            place -= 1
        if place == len(best):
            break
        copy_record(work.trial, work.hits[index])
        if work.trial.facts.item_count and place < len(best) - 1:
            load_peptide(plan, work, database.text, work.trial.facts.start, work.trial.facts.length)
            weigh_sites(plan, work)
        copy_record(best[place], work.trial)
        query.found = min(query.found + 1, len(best))


@kernel
def _is_reported(query: Query, best: list[Hit], facts: Facts) -> bool:
    """Every channel finds a peptide that carries none of the labels."""
    for rank in range(query.found):
        other = best[rank].facts
        if (
            other.fingerprint == facts.fingerprint
            and other.charge == facts.charge
            and abs(other.mass - facts.mass) < 1e-6
        ):
            return True
    return False


@kernel
def _measure_leads(query: Query, best: list[Hit]) -> None:
    for rank in range(query.found):
        rival = best[rank + 1].facts.evidence if rank + 1 < query.found else 0.0
        best[rank].facts.lead = max(best[rank].facts.evidence - rival, 0.0)


@kernel
def weigh_sites(plan: Plan, work: Work) -> None:
    """Give the trial's items, on the slots that they have, their probabilities and alternatives."""
    items, count = work.trial.items, work.trial.facts.item_count
    mark_compulsory(plan, work)
    shifts = 0
    for item in range(count):
        shifts += items[item].mod == UNDECLARED
    for item in range(count):
        work.chosen_slots[item] = items[item].slot
        if items[item].mod == UNDECLARED:
            price_undeclared(plan, work, item, shift_tolerance(plan, work, shifts))
        else:
            price_declared(plan, work, item)
    placeable = align(plan, work, True) > -NEVER / 2
    for item in range(count):
        placed = items[item]  # Two on one residue, which only a given peptide has, stay as they are written.
        placed.slot = placed.first_slot = placed.last_slot = work.chosen_slots[item]
        placed.probability = placed.range_probability = 1.0
    if placeable:
        localize(work)
