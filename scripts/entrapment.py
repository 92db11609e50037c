"""Hold the stated FDR against entrapment: proteins of Sorangium cellulosum, which are in no human sample.

    python scripts/entrapment.py --shared ../shared --work build/entrapment --model MODEL

A second pass searches only the proteins found, which leaves out nearly all added ones. So entrapment is measured in two
ways: `added` as proteins of their own, and `fused` as a tail behind a boundary on every human protein, which follows
its protein into the second pass.

The estimated error rate is the share of accepted matches that are entrapped, divided by the entrapment's share of the
index's peptides. For two passes over `added` it is therefore only a lower bound. The decoys of the entrapment that pass
the same threshold are a check that needs no share: they should be about as many as the entrapped.
"""

import argparse
import math
from collections.abc import Iterator
from itertools import cycle, islice
from pathlib import Path

from pepdex.core import Settings
from pepdex.core.readers import read_fasta
from pepdex.indexer import build_index
from pepdex.indexer.index import connect_index
from pepdex.indexer.text import DECOY_PREFIX
from pepdex.queries.runs import connect_results, search_run

MARK = "SORC5"
LEVELS = (0.01, 0.05, 0.1)
# The database, the unknown shifts of the first pass, and whether a blind second pass follows.
SEARCHES = {
    "ordinary": ("added", 0, False),
    "blind": ("added", 1, False),
    "two-pass": ("added", 0, True),
    "ordinary, fused": ("fused", 0, False),
    "two-pass, fused": ("fused", 0, True),
}


def build_indexes(proteomes: Path, work: Path) -> dict[str, int]:
    """Build `added` and `fused`, and return how many residues of each protein are the sample's own."""
    sample = [each for name in ("human", "contaminants") for each in read_fasta(proteomes / f"{name}.fasta.gz")]
    foreign = [each for each in read_fasta(proteomes / "mix18_sorangium.fasta.gz") if MARK in each.accession]
    residues = "".join(each.sequence for each in foreign)
    share, tails = len(residues) / sum(len(each.sequence) for each in sample), cycle(residues)
    databases = {
        "added": [(each.accession, each.sequence) for each in sample + foreign],
        "fused": [
            (each.accession, f"{each.sequence}*{''.join(islice(tails, round(share * len(each.sequence))))}")
            for each in sample
        ],
    }
    for name, proteins in databases.items():
        fasta = work / f"{name}.fasta"
        fasta.write_text("".join(f">{accession}\n{sequence}\n" for accession, sequence in proteins))
        build_index(fasta, work / f"{name}.pepdex", force=True)
    return {each.accession: len(each.sequence) for each in sample}


def poisson_interval(count: int) -> tuple[float, float]:
    """The 95% interval of a mean, by Byar's approximation."""
    low = count * (1 - 1 / (9 * count) - 1.96 / (3 * math.sqrt(count))) ** 3 if count else 0.0
    return low, (count + 1) * (1 - 1 / (9 * (count + 1)) + 1.96 / (3 * math.sqrt(count + 1))) ** 3


def entrapment_share(index: Path) -> float:
    query = f"""SELECT avg(trapped::int) FROM (
        SELECT bool_and(accession LIKE '%{MARK}%') AS trapped
        FROM peptide_proteins JOIN proteins USING (protein_id) WHERE NOT decoy GROUP BY peptide_id)"""
    return float(connect_index(index).execute(query).fetchall()[0][0])


def measure(folder: Path, own_lengths: dict[str, int], share: float) -> Iterator[str]:
    """The cells of a row for each level. A match counts for the first protein that holds it."""
    query = "SELECT decoy, q_value, accessions[1], start FROM psms WHERE rank = 1"
    matches = [
        (decoy, q_value, start > own_lengths.get(protein.removeprefix(DECOY_PREFIX), 0))
        for decoy, q_value, protein, start in connect_results(folder).execute(query).fetchall()
    ]
    for level in LEVELS:
        accepted = [trapped for decoy, q_value, trapped in matches if not decoy and q_value <= level]
        decoys = sum(trapped for decoy, q_value, trapped in matches if decoy and q_value <= level)
        count, scale = sum(accepted), 1 / (share * max(len(accepted), 1))
        low, high = (min(end * scale, 1.0) for end in poisson_interval(count))
        yield f"{level:.0%} | {len(accepted)} | {count} | {decoys} | {count * scale:.1%} | {low:.1%} to {high:.1%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--shared", type=Path, required=True, help="the folder with the benchmark's data/")
    parser.add_argument("--work", type=Path, required=True, help="where to put indexes and results")
    parser.add_argument("--model", required=True, help="hcd.json from `make_models.py --without run`")
    arguments = parser.parse_args()
    data, work = arguments.shared / "data", arguments.work
    work.mkdir(parents=True, exist_ok=True)
    own_lengths = build_indexes(data / "proteomes", work)
    share = entrapment_share(work / "added.pepdex")
    print(f"The entrapment holds {share:.1%} of the peptides.\n")
    print("| Search | Stated FDR | Accepted | Entrapped | Entrapment decoys | Estimated error rate | 95% interval |")
    print("| --- " * 7 + "|")
    for number, (name, (database, blind, again)) in enumerate(SEARCHES.items()):
        folder = work / f"results-{number}"
        first, second = (Settings(model=arguments.model, blind=shifts) for shifts in (blind, 1))
        files = [data / "spectra/run.mgf.gz"]
        search_run(work / f"{database}.pepdex", files, folder, first, second_pass=second if again else None)
        for cells in measure(folder, own_lengths, share):
            print(f"| {name} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
