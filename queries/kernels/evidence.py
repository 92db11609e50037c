"""What each peak would be worth as each kind of ion, laid out for fast lookup by a fragment's mass."""

import numpy as np

from ...core.instructions import STROKE, add_to_bytes, fill_bytes
from ...core.jit import inlined, kernel, signed
from ...core.masses import MASS_UNITS, PROTON
from . import features as f
from .layout import GAIN_LEVELS, TABLE_STEPS, Plan, Work
from .peaks import fragment_tolerance, sort_by_level

WORTHWHILE_GAIN = 0.5
LIGHTEST_READING = 50.0


@inlined
def peak_features(plan: Plan, work: Work, index: int, slot: int, charge: int, mass: float) -> tuple[int, ...]:
    """The features of a peak, read as the plan's series in `slot` with this charge, and so of this mass."""
    peak, series = work.peaks[index], plan.series[slot]
    isotopes = (peak.charge != 0) + ((peak.charge != 0) & (peak.charge != charge))  # LONE, agreeing or disagreeing.
    isotopes = max(isotopes, f.IS_ISOTOPE * peak.is_isotope)
    sector = min(max(int(mass * work.sectors_per_dalton), 0), f.SECTORS - 1)
    ion_class = (series * f.ION_CHARGES + charge - 1) * f.PRECURSOR_CLASSES + work.precursor_class
    return (
        f.SECTOR + ion_class * f.SECTORS + sector,
        f.RANK + (series * 2 + (charge > 1)) * f.RANKS + f.RANK_CLASS[peak.rank & 255],
        f.ISOTOPE + ((charge - 1) * 4 + isotopes) * f.TIERS + f.RANK_TIER[peak.rank & 255],
        f.MASS + series * f.MASSES + f.MASS_CLASS[min(max(int(mass * 0.1), 0), 127)],
        f.LOSSES + series * 8 + peak.losses * (charge == max(peak.charge, 1)),
        f.IS_LOSS + series * 2 + peak.is_loss,
        f.CROWD + peak.crowd,
    )


@kernel
def reading_mass(plan: Plan, mz: float, slot: int, charge: int) -> float:
    return (mz - PROTON) * charge - plan.series_offset[slot]


@kernel
def weigh_peaks(plan: Plan, work: Work) -> None:
    """Fill `gains` for every reading of every peak, and list and tabulate the readings that are worth something."""
    _erase(work)
    work.table_shift, work.sectors_per_dalton = plan.bin_shift, f.SECTORS / work.observed
    work.bond_cost = 0.0
    for sector in range(f.SECTORS):
        work.bond_cost -= plan.weights[f.BOND + work.precursor_class * (f.SECTORS + 2) + sector] / f.SECTORS
    work.reading_count = 0
    for slot in range(plan.series_count):
        for charge in range(1, work.ion_charges + 1):
            _read_peaks_as(plan, work, slot, charge)
    _paint(work)
    for index in range(work.reading_count):
        work.levels[index] = GAIN_LEVELS - 1 - work.readings[index].steps
    sort_by_level(work, work.reading_count, GAIN_LEVELS)
    for turn in range(work.reading_count):
        work.by_gain[turn] = work.order[turn]


@kernel
def _read_peaks_as(plan: Plan, work: Work, slot: int, charge: int) -> None:
    count, kind = work.reading_count, np.uint64(slot * f.ION_CHARGES + charge - 1)
    heaviest = work.observed + work.window + max(-plan.blind_low, 0.0) - LIGHTEST_READING
    for index in range(work.peak_count):
        mz, gain = work.peaks[index].mz, 0.0
        mass = reading_mass(plan, mz, slot, charge)
        if LIGHTEST_READING < mass < heaviest:
            sector, rank, isotope, light, losses, is_loss, crowd = peak_features(plan, work, index, slot, charge, mass)
            gain = _weight(plan, sector) + _weight(plan, rank) + _weight(plan, isotope) + _weight(plan, light)
            gain += _weight(plan, losses) + _weight(plan, is_loss) + _weight(plan, crowd)
            reading = work.readings[np.uint64(count)]
            reading.mass, reading.gain, reading.side, reading.peak = mass, gain, plan.series_side[slot], index
            reading.tolerance = fragment_tolerance(plan, mz) * charge
            reading.steps = min(int(gain * TABLE_STEPS), GAIN_LEVELS - 1)
            count += gain > WORTHWHILE_GAIN
        work.gains[index, kind] = gain
    work.reading_count = count


@kernel
def _weight(plan: Plan, feature: int) -> float:
    return plan.weights[np.uint64(feature)]  # An unsigned index spares the test for a negative one.


@kernel
def _paint(work: Work) -> None:
    bins_per_dalton = MASS_UNITS >> work.table_shift
    for index in range(work.reading_count):
        reading = work.readings[index]
        reading.first_bin = int((reading.mass - reading.tolerance) * bins_per_dalton)
        reading.end_bin = int((reading.mass + reading.tolerance) * bins_per_dalton) + 1
        first = reading.first_bin
        while first < reading.end_bin:  # Nearly always once, which a `range` would spend more time setting up.
            add_to_bytes(work.tables[reading.side & 1], first, min(reading.end_bin - first, STROKE), reading.steps)
            first += STROKE


@kernel
def _erase(work: Work) -> None:
    """Erasing the last spectrum's few entries is cheaper than clearing the tables."""
    for index in range(work.reading_count):
        reading = work.readings[index]
        first = reading.first_bin
        while first < reading.end_bin:
            fill_bytes(work.tables[reading.side & 1], first, 0)
            first += STROKE


@kernel
def table_steps(work: Work, side: int, units: int) -> int:
    """The evidence, in `TABLE_STEPS`, for a fragment of this mass in `MASS_UNITS`."""
    return signed(work.tables[side & 1, np.uint32(units) >> np.uint32(work.table_shift & 31)])


@kernel
def bond_steps(work: Work, prefix: int, total: int) -> int:
    return table_steps(work, f.N_SIDE, prefix) + table_steps(work, f.C_SIDE, total - prefix)
