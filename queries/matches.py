"""From the records that kernels fill to the results that users get."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from ..core.masses import ISOTOPE_STEP, PROTON
from ..indexer.index import Index
from ..indexer.text import decode
from .peptides import fixed_mods, labile_mod, placed_mod, spell
from .plan import Channel
from .results import Match, Result, Tag

LOG10 = math.log(10.0)
SMALLEST_EVALUE = 1e-300


def read_results(
    index: Index, channels: Sequence[Channel], model: str, queries: Any, hits: Any, proteins: Sequence[int]
) -> list[Result]:
    """`hits` has one more column than is reported. `proteins` lists those of each reported hit in turn."""
    results, top = [], hits.shape[1] - 1
    accessions = iter([index.accessions[protein] for protein in proteins])
    for row, (query, ranked) in enumerate(zip(queries.tolist(), hits["facts"].tolist(), strict=True)):
        _, _, precursor_mz, _, found, search_size, candidates, truncated = query
        matches = [
            _match(index, channels, precursor_mz, math.log(search_size), ranked[rank], hits, row, rank, accessions)
            for rank in range(min(found, top))
        ]
        results.append(Result(matches, bool(truncated), candidates, model))
    return results


def _match(
    index: Index,
    channels: Sequence[Channel],
    precursor_mz: float,
    log_size: float,
    facts: Any,
    hits: Any,
    row: int,
    rank: int,
    accessions: Iterator[str],
) -> Match:
    (
        start, length, item_count, charge, isotope, channel_number, missed, free_ends, residues_mass, labile, raw_score,
        _, evidence, lead, explained_intensity, explained_peaks, ion_fraction, fragment_error, top_peaks, tag_start,
        tag_length, tag_mass, tag_end_mass, _, protein_count, in_protein,
    ) = facts  # fmt: skip
    channel = channels[channel_number]
    context = decode(index.text[start - 1 : start + length + 1]).replace("*", "-")
    sequence, mass = context[1:-1], residues_mass + channel.ends_mass + labile
    mods = fixed_mods(channel.chemistry, sequence)
    if item_count or labile:
        ends = (in_protein == 1 or (in_protein == 2 and context[0] == "M"), context[-1] == "-")
        items = hits["items"][row, rank, :item_count].tolist()
        mods += [placed_mod(channel, item, sequence, ends, mass) for item in items]
        mods += [labile_mod(channel, labile, sequence, ends, mass)] if labile else []
    peptide, shifts = spell(sequence, mods) if mods else (sequence, "")
    tag = None
    if tag_length:
        tag = Tag(sequence[tag_start : tag_start + tag_length], tag_mass, tag_end_mass, tag_start + 1)
    score = (evidence - log_size) / LOG10
    return Match(
        rank=rank + 1,
        peptide=peptide,
        sequence=sequence,
        mods=shifts,
        modifications=mods,
        proteins=[next(accessions) for _ in range(protein_count)],
        decoy=start >= index.first_decoy,
        score=score,
        evalue=max(10.0 ** -max(score, -300.0), SMALLEST_EVALUE),
        raw_score=raw_score,
        delta_score=lead / LOG10,
        charge=charge,
        mass=mass,
        mass_error_ppm=mass_error_ppm(precursor_mz, charge, mass + isotope * ISOTOPE_STEP),
        isotope_error=isotope,
        missed_cleavages=missed,
        unspecific_ends=free_ends,
        explained_intensity=explained_intensity,
        explained_peaks=explained_peaks,
        ion_fraction=ion_fraction,
        top_peaks=top_peaks,
        fragment_error=fragment_error,
        start=in_protein,
        before=context[0],
        after=context[-1],
        label=channel.chemistry.label,
        tag=tag,
    )


def mass_error_ppm(precursor_mz: float, charge: int, mass: float) -> float:
    return ((precursor_mz - PROTON) * charge - mass) / mass * 1e6
