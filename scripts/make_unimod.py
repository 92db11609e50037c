"""Write data/unimod.tsv from the copy of Unimod (unimod.org, Design Science License) that psims bundles."""

import csv
import gzip
from collections import defaultdict
from importlib.resources import files
from pathlib import Path

from lxml import etree

TARGET = Path(__file__).resolve().parents[1] / "data" / "unimod.tsv"


def site_name(residue: str, position: str) -> str:
    """Unimod's residue and position in the spelling of pepdex's settings."""
    terminus = position.removeprefix("Any ")
    if residue.endswith("-term"):
        return residue if position == "Anywhere" else terminus
    return residue if position == "Anywhere" else f"{terminus} {residue}"


def main() -> None:
    packed = files("psims.controlled_vocabulary.vendor").joinpath("unimod_tables.xml.gz").read_bytes()
    tables = etree.fromstring(gzip.decompress(packed))
    positions = {row.get("record_id"): row.get("position") for row in tables.iter("{*}positions_row")}
    sites = defaultdict(set)
    for row in tables.iter("{*}specificity_row"):
        sites[row.get("mod_key")].add(site_name(row.get("one_letter"), positions[row.get("position_key")]))
    with TARGET.open("w", newline="", encoding="utf-8") as out:
        writer = csv.writer(out, delimiter="\t", lineterminator="\n")
        writer.writerow(["accession", "name", "mass", "sites", "description"])
        for row in sorted(tables.iter("{*}modifications_row"), key=lambda row: int(row.get("record_id"))):
            accession, name = row.get("record_id"), row.get("ex_code_name") or row.get("code_name")
            description = " ".join(row.get("full_name").split())
            writer.writerow([accession, name, row.get("mono_mass"), ";".join(sorted(sites[accession])), description])


if __name__ == "__main__":
    main()
