"""InsPecT's log-odds score of one fully specified peptide: `work.trial`, on the sequence that is loaded."""

from ...core.jit import Ints, kernel
from ...core.masses import BOUNDARY, MASS_UNITS, PROTON, residue_mask
from ...indexer.digest import starts_protein
from . import features as f
from .evidence import WORTHWHILE_GAIN, peak_features, reading_mass, table_steps
from .layout import UNDECLARED, Plan, Work
from .peaks import NO_PEAK, find_peak, fragment_tolerance

BASIC_RESIDUES = residue_mask("HKR")
LOSS_COST = 1.0  # A fragment that is seen only without its labile group.
DRIFT_PRIOR = 4.0  # The peptide's common mass error is shrunk as if this many more ions had none.
TOP_PEAKS = 8


@kernel
def load_peptide(plan: Plan, work: Work, text: Ints, start: int, length: int) -> None:
    work.sequence[0] = text[start - 1]
    work.bare[0] = 0.0
    for number in range(1, length + 1):
        work.sequence[number] = text[start + number - 1]
        work.bare[number] = work.bare[number - 1] + plan.residue_mass[work.sequence[number]]
    work.sequence[length + 1] = text[start + length]
    work.at_protein_start, work.at_protein_end = starts_protein(text, start), text[start + length] == BOUNDARY
    work.trial.facts.start, work.trial.facts.length = start, length


@kernel
def ion_charges(work: Work, side: int, mass: float, loss: float) -> int:
    """How many charges to look for a fragment at: none if the tables show that no peak is near."""
    return work.ion_charges if loss > 0.0 or table_steps(work, side, int(mass * MASS_UNITS)) else 0


@kernel
def find_ion(plan: Plan, work: Work, mass: float, loss: float, slot: int, charge: int) -> tuple[int, float, float]:
    """The peak of an ion or, failing that, of its neutral loss; its error as a share of the tolerance; its gain."""
    mz = (mass + plan.series_offset[slot]) * (1 / charge) + PROTON
    tolerance = fragment_tolerance(plan, mz)
    peak, penalty = find_peak(work, mz, tolerance), 0.0
    if peak == NO_PEAK and loss > 0.0:
        mz -= loss / charge
        peak, penalty = find_peak(work, mz, tolerance), LOSS_COST
    if peak == NO_PEAK:
        return NO_PEAK, 0.0, 0.0
    return peak, (work.peaks[peak].mz - mz) / tolerance, work.gains[peak, slot * f.ION_CHARGES + charge - 1] - penalty


@kernel
def error_feature(work: Work, peak: int, error: float) -> int:
    weak = f.RANK_TIER[work.peaks[peak].rank & 255] == f.TIERS - 1
    return f.ERROR + weak * f.ERRORS + min(int(abs(error) * f.ERRORS), f.ERRORS - 1)


@kernel
def score_trial(plan: Plan, work: Work) -> None:
    """Fill in the trial's mass and score."""
    facts = work.trial.facts
    work.credit_count = 0
    gain, drift = _match_ions(plan, work)
    facts.score, facts.fragment_error = gain, drift
    basics = 0
    for number in range(1, facts.length + 1):
        basics += BASIC_RESIDUES >> work.sequence[number] & 1
    ion = prefix_basics = 0
    for bond in range(1, facts.length):
        prefix_basics += BASIC_RESIDUES >> work.sequence[bond] & 1
        sides, tier = 0, f.TIERS
        while ion < work.ion_count and work.ions[ion].bond == bond:
            found = work.ions[ion]
            side, charge_class = plan.series_side[found.kind // f.ION_CHARGES], found.kind % f.ION_CHARGES
            held = min(prefix_basics if side == f.N_SIDE else basics - prefix_basics, f.BASICS - 1)
            _credit(plan, work, bond, error_feature(work, found.peak, found.error - drift))
            _credit(plan, work, bond, f.BASIC + (side * f.ION_CHARGES + charge_class) * f.BASICS + held)
            sides, tier = sides | 1 << side, min(tier, f.RANK_TIER[work.peaks[found.peak].rank & 255])
            ion += 1
        _credit_bond(plan, work, bond, sides, tier)


@kernel
def _match_ions(plan: Plan, work: Work) -> tuple[float, float]:
    """List the ions that are found, no peak twice. Returns their summed gains and their common error."""
    facts, items = work.trial.facts, work.trial.items
    facts.mass = work.bare[facts.length]
    for item in range(facts.item_count):
        facts.mass += items[item].mass
    work.explanation += 1
    count, gains, errors = 0, 0.0, 0.0
    for bond in range(1, facts.length):
        prefix, prefix_loss, suffix_loss = work.bare[bond], 0.0, 0.0
        for item in range(facts.item_count):
            loss = 0.0 if items[item].mod == UNDECLARED else plan.mods[items[item].mod].loss
            if items[item].slot <= bond:
                prefix, prefix_loss = prefix + items[item].mass, max(prefix_loss, loss)
            else:
                suffix_loss = max(suffix_loss, loss)
        work.prefixes[bond] = prefix
        for slot in range(plan.series_count):
            is_prefix = plan.series_side[slot] == f.N_SIDE
            mass, loss = (prefix, prefix_loss) if is_prefix else (facts.mass - prefix, suffix_loss)
            for charge in range(1, ion_charges(work, plan.series_side[slot], mass, loss) + 1):
                peak, error, gain = find_ion(plan, work, mass, loss, slot, charge)
                if peak != NO_PEAK and work.peaks[peak].used != work.explanation and gain > WORTHWHILE_GAIN:
                    work.peaks[peak].used = work.explanation
                    ion = work.ions[count]
                    ion.bond, ion.kind, ion.peak, ion.error = bond, slot * f.ION_CHARGES + charge - 1, peak, error
                    count, gains, errors = count + 1, gains + gain, errors + error
    work.ion_count = count
    return gains, errors / (count + DRIFT_PRIOR)


@kernel
def _credit_bond(plan: Plan, work: Work, bond: int, sides: int, tier: int) -> None:
    facts = work.trial.facts
    sector = min(max(int(work.prefixes[bond] / facts.mass * f.SECTORS), 0), f.SECTORS - 1)
    sector = f.SECTORS if bond == 1 else f.SECTORS + 1 if bond == facts.length - 1 else sector
    _credit(plan, work, bond, f.BOND + work.precursor_class * (f.SECTORS + 2) + sector)
    if sides == 3:
        _credit(plan, work, bond, f.PAIR)
    _credit(plan, work, bond, f.AFTER + work.sequence[bond] * (f.TIERS + 1) + tier)
    _credit(plan, work, bond, f.BEFORE + work.sequence[bond + 1] * (f.TIERS + 1) + tier)


@kernel
def _credit(plan: Plan, work: Work, bond: int, feature: int) -> None:
    """Add a weight to the score, and keep a note of it for training."""
    work.trial.facts.score += plan.weights[feature]
    _note(work, bond, feature)


@kernel
def _note(work: Work, bond: int, feature: int) -> None:
    work.credits[0, work.credit_count], work.credits[1, work.credit_count] = bond, feature
    work.credit_count += 1


@kernel
def note_peak_features(plan: Plan, work: Work) -> None:
    """Complete the notes for training with the features that the gains of the matched ions were summed from."""
    for index in range(work.ion_count):
        ion = work.ions[index]
        slot, charge = ion.kind // f.ION_CHARGES, ion.kind % f.ION_CHARGES + 1
        mass = reading_mass(plan, work.peaks[ion.peak].mz, slot, charge)
        for feature in peak_features(plan, work, ion.peak, slot, charge, mass):
            _note(work, ion.bond, feature)


@kernel
def describe_trial(work: Work) -> None:
    """Fill in how much of the spectrum the ions just matched explain, and DBDigger's mask of the top peaks."""
    facts = work.trial.facts
    intensity, mask, found, last_series = 0.0, 0, 0, -1
    for index in range(work.ion_count):
        ion = work.ions[index]
        peak, slot = work.peaks[ion.peak], ion.kind // f.ION_CHARGES
        intensity += peak.intensity
        if peak.rank < TOP_PEAKS:
            mask |= 1 << (TOP_PEAKS - 1 - peak.rank)
        if slot < 2 and ion.bond * 2 + slot != last_series:  # The two main series, at any charge.
            found, last_series = found + 1, ion.bond * 2 + slot
    facts.explained_intensity = intensity / work.total_intensity
    facts.explained_peaks = work.ion_count / max(work.peak_count, 1)
    facts.ion_fraction, facts.top_peaks = found / (2 * max(facts.length - 1, 1)), mask
