"""One spectrum without a database: the score of a given peptide, and the best tags."""

from ...core.instructions import copy_record
from ...core.jit import Floats, Ints, entry
from ...core.masses import PROTON
from .chance import fit_null, surprise
from .evidence import weigh_peaks
from .features import C_SIDE, N_SIDE
from .layout import Hit, ListedTag, Plan, Work
from .maspic import classify_peaks, maspic_score
from .nodes import correct_parent_mass
from .peaks import prepare_peaks, set_precursor
from .scoring import describe_trial, load_peptide, note_peak_features, score_trial
from .search import is_searchable, weigh_sites
from .tags import next_tag, start_tags

TEXT_START = 2  # Two boundaries stand before the peptide.


@entry
def explain_peptide(
    plans: list[Plan],
    works: list[Work],
    text: Ints,
    mz: Floats,
    intensity: Floats,
    precursor_mz: float,
    hits: list[Hit],
) -> None:
    """Complete a hit that has its length, charge and items."""
    plan, work = plans[0], works[0]
    copy_record(work.trial, hits[0])
    facts = work.trial.facts
    load_peptide(plan, work, text, TEXT_START, facts.length)
    mass = work.bare[facts.length]
    for item in range(facts.item_count):
        mass += work.trial.items[item].mass
    if abs((precursor_mz - PROTON) * facts.charge - plan.ends_mass - mass) > 4.0:  # Not this precursor's peptide.
        precursor_mz = (mass + plan.ends_mass) / facts.charge + PROTON
    set_precursor(plan, work, precursor_mz, facts.charge)
    prepare_peaks(plan, work, mz, intensity)
    weigh_peaks(plan, work)
    weigh_sites(plan, work)
    fit_null(plan, work, mass)
    score_trial(plan, work)
    describe_trial(work)
    note_peak_features(plan, work)
    if plan.maspic:
        classify_peaks(plan, work)
        facts.score = maspic_score(plan, work)
    facts.evidence = plan.slope * (facts.score if plan.maspic else surprise(work, facts)) + plan.intercept
    copy_record(hits[0], work.trial)


@entry
def list_tags(
    plans: list[Plan],
    works: list[Work],
    mz: Floats,
    intensity: Floats,
    precursor_mz: float,
    charge: int,
    tags: list[ListedTag],
) -> int:
    """Fill `tags`, best first. Returns how many there are."""
    plan, work, count = plans[0], works[0], 0
    if not is_searchable(plan, precursor_mz, charge):
        return 0
    set_precursor(plan, work, precursor_mz, charge)
    prepare_peaks(plan, work, mz, intensity)
    weigh_peaks(plan, work)
    correct_parent_mass(plan, work)
    start_tags(plan, work)
    while count < len(tags) and next_tag(plan, work):
        tag = tags[count]
        tag.score, tag.length, tag.digits = work.tag.score, work.tag.length, work.tag.digits
        tag.prefix_mass, tag.suffix_mass = work.flank_masses[N_SIDE], work.flank_masses[C_SIDE]
        count += 1
    return count
