"""Preparing a spectrum: deisotope, rank, filter, and note each peak's neutral losses."""

import math

import numpy as np

from ...core.instructions import STROKE, copy_record, fill_bytes
from ...core.jit import Floats, kernel, signed
from ...core.masses import AMMONIA, CARBON_MONOXIDE, ISOTOPE_STEP, PROTON, WATER
from .features import CROWDS, ION_CHARGES, LOST_AMMONIA, LOST_CARBONYL, LOST_WATER
from .layout import HIGHEST_MZ, KEPT_PEAKS, MZ_BUCKETS, RAW_PEAKS, Plan, Work

LEVELS = 512
LEVEL_SHIFT = 47  # 32 levels to an octave. Intensities within 2% tie, which lets a counting sort rank them.
NEIGHBOURHOOD = 25.0  # Peaks compete within three bins of this width.
CROWDED_LOW_RESOLUTION, CROWDED_HIGH_RESOLUTION = 16, 20
FIRST_ISOTOPE_PER_DALTON = 1 / 1800  # The height of the first isotope peak over the monoisotopic one.
LIGHTEST_FRAGMENT = 50.0
NO_PEAK = -1


@kernel
def fragment_tolerance(plan: Plan, mz: float) -> float:
    return plan.fragment_daltons + plan.fragment_ppm * 1e-6 * mz


@kernel
def set_precursor(plan: Plan, work: Work, precursor_mz: float, charge: int) -> None:
    neutral = (precursor_mz - PROTON) * charge
    work.charge = charge
    work.precursor_class = min(max(charge - 2, 0), 2)
    work.ion_charges = ION_CHARGES if charge > 3 else min(charge, 2)
    work.observed = work.total = neutral - plan.ends_mass
    work.window = plan.precursor_daltons + plan.precursor_ppm * 1e-6 * neutral


@kernel
def prepare_peaks(plan: Plan, work: Work, mz: Floats, intensity: Floats) -> None:
    neutral = work.observed + plan.ends_mass
    _copy_strongest(work, mz, intensity, min(neutral, HIGHEST_MZ - 2.0))
    _mark_isotopes(plan, work)
    _rank(plan, work, neutral / work.charge + PROTON)
    _keep_ranked(work)
    _mark_losses(plan, work)


@kernel
def find_peak(work: Work, mz: float, tolerance: float) -> int:
    """The strongest peak within the tolerance."""
    if not LIGHTEST_FRAGMENT < mz < HIGHEST_MZ:
        return NO_PEAK
    index, found = signed(work.first_peak[int(mz - tolerance) & (MZ_BUCKETS - 1)]), NO_PEAK
    while work.peaks[index].mz <= mz + tolerance:  # A peak past every m/z ends the list.
        if work.peaks[index].mz >= mz - tolerance and (found < 0 or work.peaks[index].rank < work.peaks[found].rank):
            found = index
        index += 1
    return found


@kernel
def sort_by_level(work: Work, count: int, levels: int) -> None:
    """A stable counting sort: fill `order` with the indexes of `levels`, lowest level first."""
    for level in range(levels):
        work.counts[level] = 0
    for index in range(count):
        work.counts[work.levels[index]] += 1
    before = 0
    for level in range(levels):
        work.counts[level], before = before, before + work.counts[level]
    for index in range(count):
        level = work.levels[index]
        work.order[work.counts[level]] = index
        work.counts[level] += 1


@kernel
def _level(intensity: float, highest: float) -> int:
    """The bits of a positive number are nearly its logarithm, and far cheaper."""
    apart = signed(np.float64(highest).view(np.int64) - np.float64(intensity).view(np.int64))
    return min(apart >> LEVEL_SHIFT, LEVELS - 1)


@kernel
def _copy_strongest(work: Work, mz: Floats, intensity: Floats, highest_mz: float) -> None:
    highest = 0.0
    for index in range(len(mz)):
        highest = max(highest, intensity[index])
    weakest = LEVELS - 1
    if len(mz) > RAW_PEAKS:
        for level in range(LEVELS):
            work.counts[level] = 0
        for index in range(len(mz)):
            work.counts[_level(intensity[index], highest)] += 1
        weakest, seen = 0, work.counts[0]
        while weakest < LEVELS - 1 and seen + work.counts[weakest + 1] <= RAW_PEAKS:
            weakest += 1
            seen += work.counts[weakest]
    count = 0
    for index in range(len(mz)):
        level = _level(intensity[index], highest)
        if level <= weakest and LIGHTEST_FRAGMENT < mz[index] < highest_mz and count < RAW_PEAKS:
            peak = work.peaks[count]
            peak.mz, peak.intensity, peak.charge, peak.is_isotope = mz[index], intensity[index], 0, False
            work.levels[count] = level
            count += 1
    work.peak_count = count


@kernel
def _mark_isotopes(plan: Plan, work: Work) -> None:
    """Give each peak the charge that the spacing of its isotope shows, and mark that isotope."""
    highest_charge = min(work.charge, 4) if plan.high_resolution else 1
    for index in range(work.peak_count):
        parent = work.peaks[index]
        tolerance = min(0.75 * fragment_tolerance(plan, parent.mz) + 0.001, 0.3)
        for later in range(index + 1, work.peak_count):
            child = work.peaks[later]
            gap = child.mz - parent.mz
            if gap > ISOTOPE_STEP + tolerance:
                break
            charge = int(ISOTOPE_STEP / max(gap, 0.1) + 0.5)
            if not 1 <= charge <= highest_charge or abs(gap - ISOTOPE_STEP / charge) > tolerance:
                continue
            tallest = parent.intensity * (0.4 + 2.0 * parent.mz * charge * FIRST_ISOTOPE_PER_DALTON)
            if child.intensity <= tallest and (parent.charge == 0 or parent.charge == charge):
                parent.charge = child.charge = charge
                child.is_isotope = True


@kernel
def _is_precursor(plan: Plan, work: Work, mz: float, precursor_mz: float) -> bool:
    """Whether a peak is the unbroken peptide, which says nothing of its sequence."""
    if plan.electron_transfer:  # It also appears with fewer charges, and less small side chains.
        for charge in range(1, work.charge + 1):
            if -48.0 < mz * charge - precursor_mz * work.charge < 5.0:
                return True
    lost = (precursor_mz - mz) * work.charge
    tolerance = fragment_tolerance(plan, mz) * work.charge
    return min(abs(lost), abs(lost - WATER), abs(lost - AMMONIA)) < tolerance


@kernel
def _rank(plan: Plan, work: Work, precursor_mz: float) -> None:
    """Rank the peaks worth keeping, strongest first, and give the others no rank."""
    sort_by_level(work, work.peak_count, LEVELS)
    for place in range(int(HIGHEST_MZ / NEIGHBOURHOOD) + 3):
        work.counts[place] = 0
    crowded = CROWDED_HIGH_RESOLUTION if plan.high_resolution else CROWDED_LOW_RESOLUTION
    rank = 0
    for turn in range(work.peak_count):
        peak = work.peaks[work.order[turn]]
        peak.rank = -1
        if rank == KEPT_PEAKS or (peak.is_isotope and plan.high_resolution):
            continue
        place = int(peak.mz * (1 / NEIGHBOURHOOD))
        stronger = work.counts[place - 1] + work.counts[place] + work.counts[place + 1]
        if stronger < crowded and not _is_precursor(plan, work, peak.mz, precursor_mz):
            work.counts[place] += 1
            peak.rank, peak.crowd = rank, min(stronger if stronger < 3 else 2 + stronger // 3, CROWDS - 1)
            rank += 1


@kernel
def _keep_ranked(work: Work) -> None:
    """Close the gaps in the list of peaks, and index it by whole m/z."""
    count = bucket = 0
    work.total_intensity = 1e-300
    for index in range(work.peak_count):
        if work.peaks[index].rank >= 0:
            copy_record(work.peaks[count], work.peaks[index])
            peak = work.peaks[count]
            peak.losses, peak.is_loss, peak.used = 0, False, 0
            work.total_intensity += peak.intensity
            bucket = _fill_buckets(work, bucket, int(peak.mz) + 1, count)
            count += 1
    _fill_buckets(work, bucket, MZ_BUCKETS, count)
    work.peaks[count].mz = math.inf
    work.peak_count, work.explanation = count, 0


@kernel
def _fill_buckets(work: Work, first: int, end: int, peak: int) -> int:
    """What a stroke writes past the end, the next peak overwrites."""
    fill_bytes(work.first_peak, first, peak)
    while first + STROKE < end:
        first += STROKE
        fill_bytes(work.first_peak, first, peak)
    return end


@kernel
def _mark_losses(plan: Plan, work: Work) -> None:
    for index in range(work.peak_count):
        peak = work.peaks[index]
        per_charge = 1 / max(peak.charge, 1)
        tolerance = min(0.6 * fragment_tolerance(plan, peak.mz), 0.3)
        for flag, lost in ((LOST_WATER, WATER), (LOST_AMMONIA, AMMONIA), (LOST_CARBONYL, CARBON_MONOXIDE)):
            partner = find_peak(work, peak.mz - lost * per_charge, tolerance)
            if partner != NO_PEAK:
                peak.losses |= flag
                work.peaks[partner].is_loss = True
