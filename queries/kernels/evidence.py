"""What each peak would be worth as each kind of ion, laid out for fast lookup by a fragment's mass."""

from ...core.jit import kernel
from ...core.masses import MASS_UNITS, PROTON
from . import features as f
from .layout import TABLE_BINS, TABLE_STEPS, Plan, Work
from .peaks import fragment_tolerance

WORTHWHILE_GAIN = 0.5
TABLE_TOLERANCE = 0.75  # The outer part of the tolerance earns little, so quick scores leave it out.


@kernel
def peak_features(plan: Plan, work: Work, index: int, slot: int, charge: int, mass: float) -> tuple[int, ...]:
    """The features of a peak, read as the plan's series in `slot` with this charge, and so of this mass."""
    peak, series = work.peaks[index], plan.series[slot]
    isotopes = f.ISOTOPES_AGREE if peak.charge == charge else f.ISOTOPES_DISAGREE
    isotopes = f.IS_ISOTOPE if peak.is_isotope else f.LONE if peak.charge == 0 else isotopes
    sector = min(max(int(mass * (f.SECTORS / work.observed)), 0), f.SECTORS - 1)
    ion_class = (series * f.ION_CHARGES + charge - 1) * f.PRECURSOR_CLASSES + work.precursor_class
    return (
        f.SECTOR + ion_class * f.SECTORS + sector,
        f.RANK + (series * 2 + (charge > 1)) * f.RANKS + f.RANK_CLASS[peak.rank & 255],
        f.ISOTOPE + ((charge - 1) * 4 + isotopes) * f.TIERS + f.RANK_TIER[peak.rank & 255],
        f.MASS + series * f.MASSES + f.MASS_CLASS[min(max(int(mass * 0.1), 0), 127)],
        f.LOSSES + series * 8 + (peak.losses if charge == max(peak.charge, 1) else 0),
        f.IS_LOSS + series * 2 + peak.is_loss,
        f.CROWD + peak.crowd,
    )


@kernel
def reading_mass(plan: Plan, mz: float, slot: int, charge: int) -> float:
    return (mz - PROTON) * charge - plan.series_offset[slot]


@kernel
def weigh_peaks(plan: Plan, work: Work) -> None:
    """Fill `gains` for every reading of every peak, and list and tabulate the readings that are worth something."""
    _paint(work, False)  # Erasing the last spectrum's few entries is cheaper than clearing the tables.
    work.table_shift = plan.bin_shift
    work.bond_cost = 0.0
    for sector in range(f.SECTORS):
        work.bond_cost -= plan.weights[f.BOND + work.precursor_class * (f.SECTORS + 2) + sector] / f.SECTORS
    count = 0
    heaviest = work.observed + work.window + max(-plan.blind_low, 0.0) - 50.0
    for slot in range(plan.series_count):
        for charge in range(1, work.ion_charges + 1):
            for index in range(work.peak_count):
                mz = work.peaks[index].mz
                mass = reading_mass(plan, mz, slot, charge)
                gain = 0.0
                if 50.0 < mass < heaviest:
                    sector, rank, isotope, light, losses, is_loss, crowd = peak_features(
                        plan, work, index, slot, charge, mass
                    )
                    weights = plan.weights
                    gain = weights[sector] + weights[rank] + weights[isotope] + weights[light]
                    gain += weights[losses] + weights[is_loss] + weights[crowd]
                work.gains[index, slot * f.ION_CHARGES + charge - 1] = gain
                reading = work.readings[count]
                reading.mass, reading.gain, reading.side, reading.peak = mass, gain, plan.series_side[slot], index
                reading.tolerance = fragment_tolerance(plan, mz) * charge
                count += gain > WORTHWHILE_GAIN
    work.reading_count = count
    _paint(work, True)


@kernel
def _paint(work: Work, add: bool) -> None:
    bins_per_dalton = MASS_UNITS >> work.table_shift
    for index in range(work.reading_count):
        reading = work.readings[index]
        reach, steps = reading.tolerance * TABLE_TOLERANCE, int(reading.gain * TABLE_STEPS)
        first, last = int((reading.mass - reach) * bins_per_dalton), int((reading.mass + reach) * bins_per_dalton)
        while first <= last:
            place = first & (TABLE_BINS - 1)
            work.tables[reading.side, place] = min(work.tables[reading.side, place] + steps, 255) if add else 0
            first += 1


@kernel
def table_steps(work: Work, side: int, units: int) -> int:
    """The evidence, in `TABLE_STEPS`, for a fragment of this mass in `MASS_UNITS`."""
    return int(work.tables[side & 1, (units >> work.table_shift) & (TABLE_BINS - 1)])


@kernel
def bond_steps(work: Work, prefix: int, total: int) -> int:
    return table_steps(work, f.N_SIDE, prefix) + table_steps(work, f.C_SIDE, total - prefix)
