"""The best few candidates by quick score, best first, each sequence once."""

from ...core.instructions import copy_record
from ...core.jit import Ints, kernel
from ...indexer.digest import as_leucine
from .layout import Plan, Work


@kernel
def fingerprint(residues: Ints, first: int, length: int) -> int:
    """A hash of a sequence that ignores I/L."""
    value = length
    for position in range(first, first + length):
        value = value * 0x100000001B3 + as_leucine(residues[position])
    return value


@kernel
def offer(plan: Plan, work: Work, score: float, start: int, length: int, identity: int) -> int:
    """Admit a candidate that beat `shortlist_floor`. Returns its place, or -1 if it is turned away."""
    if plan.decoys_only and start < plan.first_decoy:
        return -1
    place = 0
    while place < work.shortlist_count and work.shortlist[place].fingerprint != identity:
        place += 1
    if place == work.shortlist_count:
        work.shortlist_count = min(place + 1, work.shortlist_size)
    elif work.shortlist[place].score >= score:
        return -1
    while place > 0 and work.shortlist[place - 1].score < score:
        copy_record(work.shortlist[place], work.shortlist[place - 1])
        place -= 1
    entry = work.shortlist[place]
    entry.score, entry.start, entry.length, entry.fingerprint = score, start, length, identity
    entry.tag_start, entry.tag_length, entry.tag_mass, entry.verified = 0, 0, 0.0, False
    if work.shortlist_count == work.shortlist_size:
        work.shortlist_floor = work.shortlist[work.shortlist_size - 1].score
    return place
