"""Finding a sequence in the protein text through the tag index."""

from ...core.instructions import prefetch
from ...core.jit import Ints, entry, kernel, signed
from ...core.masses import BOUNDARY
from ...indexer.digest import as_leucine, starts_protein
from ...indexer.tags import TAG_BASE, TAG_DIGITS, TAG_LENGTH
from .bisection import first_at_least
from .layout import Database, Facts, Plan

LOOK_AHEAD = 64


@kernel
def _tag_range(tag_offsets: Ints, sequence: Ints) -> tuple[int, int]:
    low = high = 0
    for step in range(TAG_LENGTH):
        known = step < len(sequence)
        low = low * TAG_BASE + (TAG_DIGITS[sequence[step]] if known else 0)
        high = high * TAG_BASE + (TAG_DIGITS[sequence[step]] if known else TAG_BASE - 1)
    return signed(tag_offsets[low]), signed(tag_offsets[high + 1])


@kernel
def _spells(text: Ints, position: int, sequence: Ints) -> bool:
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
    first, end = _tag_range(tag_offsets, sequence)
    for index in range(first, end):
        if tag_positions[index] < limit and _spells(text, signed(tag_positions[index]), sequence):
            if count < len(positions):
                positions[count] = tag_positions[index]
            count += 1
    return count


@kernel
def find_proteins(plan: Plan, database: Database, facts: Facts, proteins: Ints, count: int) -> int:
    """Add the proteins that yield a hit to the `count` listed, as far as there is room. Returns the new count.

    A sequence that any target yields is a target, so its decoy proteins are left out.
    """
    text, starts, positions = database.text, database.protein_starts, database.tag_positions
    sequence = text[facts.start : facts.start + facts.length]
    first, end = _tag_range(database.tag_offsets, sequence)
    for index in range(first, min(end, first + LOOK_AHEAD)):
        prefetch(text, positions[index])
    facts.protein_count, previous = 0, -1
    for index in range(first, end):
        position = signed(positions[index])
        if position >= plan.first_decoy > facts.start:
            break
        if not _spells(text, position, sequence) or _free_ends(plan, text, position, facts.length) > plan.free_ends:
            continue
        protein = first_at_least(starts, 0, len(starts), position + 1) - 1
        if previous < 0:
            facts.start, facts.in_protein = position, position - starts[protein] + 1
        if protein != previous:
            if count < len(proteins):
                proteins[count] = protein
            count, facts.protein_count, previous = count + 1, facts.protein_count + 1, protein
    return count


@kernel
def _free_ends(plan: Plan, text: Ints, start: int, length: int) -> int:
    end = start + length
    free_start = not (plan.cuts[text[start - 1], text[start]] or starts_protein(text, start))
    return int(free_start) + int(not (plan.cuts[text[end - 1], text[end]] or text[end] == BOUNDARY))
