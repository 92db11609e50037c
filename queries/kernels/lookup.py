"""Finding a sequence in the protein text through the tag index."""

from ...core.instructions import prefetch
from ...core.jit import Ints, entry, kernel, signed
from ...core.masses import BOUNDARY
from ...indexer.digest import as_leucine, starts_protein
from ...indexer.tags import TAG_BASE, TAG_DIGITS, TAG_LENGTH
from .alignment import fits
from .bisection import first_at_least
from .layout import UNDECLARED, Database, Hit, Plan, Work
from .scoring import load_peptide

LOOK_AHEAD = 64


@kernel
def tag_range(tag_offsets: Ints, sequence: Ints) -> tuple[int, int]:
    low = high = 0
    for step in range(TAG_LENGTH):
        known = step < len(sequence)
        low = low * TAG_BASE + (TAG_DIGITS[sequence[step]] if known else 0)
        high = high * TAG_BASE + (TAG_DIGITS[sequence[step]] if known else TAG_BASE - 1)
    return signed(tag_offsets[low]), signed(tag_offsets[high + 1])


@kernel
def spells(text: Ints, position: int, sequence: Ints) -> bool:
    step = 0  # A boundary differs from every residue, so this never runs off the text.
    while step < len(sequence) and as_leucine(text[position + step]) == as_leucine(sequence[step]):
        step += 1
    return step == len(sequence)


@entry
def find_sequence(
    text: Ints, tag_offsets: Ints, tag_positions: Ints, sequence: Ints, limit: int, positions: Ints
) -> int:
    """Count the places before `limit` that spell a sequence up to I/L, and write as many as there is room for."""
    count = 0
    first, end = tag_range(tag_offsets, sequence)
    for index in range(first, end):
        if tag_positions[index] < limit and spells(text, signed(tag_positions[index]), sequence):
            if count < len(positions):
                positions[count] = tag_positions[index]
            count += 1
    return count


@kernel
def find_proteins(plan: Plan, work: Work, database: Database, hit: Hit, proteins: Ints, listed: int) -> int:
    """Add the proteins that yield a hit to the `listed` ones, as far as there is room. Returns the new count.

    The first is the earliest where it has the ends that it was scored with, and the hit moves there. A sequence that
    any target yields is a target, so its decoy proteins are left out.
    """
    text, starts, positions, facts = database.text, database.protein_starts, database.tag_positions, hit.facts
    sequence = text[facts.start : facts.start + facts.length]
    first, end = tag_range(database.tag_offsets, sequence)
    for index in range(first, min(end, first + LOOK_AHEAD)):
        prefetch(text, positions[index])
    count, previous, settled = listed, -1, False
    for index in range(first, end):
        position = signed(positions[index])
        if position >= plan.first_decoy > facts.start:
            break
        if not spells(text, position, sequence) or (
            position != facts.start and not _yields(plan, work, text, hit, sequence, position)
        ):
            continue
        protein = first_at_least(starts, 0, len(starts), position + 1) - 1
        if protein != previous:
            if count < len(proteins):
                proteins[count] = protein
            count, previous = count + 1, protein
        same_ends = _free_ends(plan, text, position, facts.length) == facts.free_ends
        if (same_ends and not settled) or position < plan.first_decoy <= facts.start:
            facts.start, facts.in_protein, settled = position, position - starts[protein] + 1, same_ends
            if count <= len(proteins):
                proteins[listed], proteins[count - 1] = proteins[count - 1], proteins[listed]
    facts.protein_count = count - listed
    return count


@kernel
def _yields(plan: Plan, work: Work, text: Ints, hit: Hit, sequence: Ints, position: int) -> bool:
    """Whether another place that spells a hit up to I/L could give it: its ends, its masses and its modifications."""
    load_peptide(plan, work, text, position, len(sequence))
    possible = _free_ends(plan, text, position, len(sequence)) <= plan.free_ends
    for step in range(len(sequence)):
        possible &= plan.residue_units[sequence[step]] == plan.residue_units[text[position + step]]
    for number in range(hit.facts.item_count):
        item = hit.items[number]
        possible &= item.mod == UNDECLARED or fits(work, plan.mods[item.mod], item.slot)
    return possible


@kernel
def _free_ends(plan: Plan, text: Ints, start: int, length: int) -> int:
    end = start + length
    free_start = not (plan.cuts[text[start - 1], text[start]] or starts_protein(text, start))
    return int(free_start) + int(not (plan.cuts[text[end - 1], text[end]] or text[end] == BOUNDARY))
