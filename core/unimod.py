"""The bundled table of Unimod's modifications, looked up without a network."""

import csv
from functools import cache
from importlib.resources import files
from typing import NamedTuple


class UnimodEntry(NamedTuple):
    accession: int
    name: str
    mass: float
    sites: tuple[str, ...]  # Such as "K", "N-term", "N-term Q" and "Protein C-term".
    description: str


@cache
def unimod_entries() -> tuple[UnimodEntry, ...]:
    lines = files("pepdex.data").joinpath("unimod.tsv").read_text(encoding="utf-8").splitlines()
    return tuple(
        UnimodEntry(int(accession), name, float(mass), tuple(sites.split(";")), description)
        for accession, name, mass, sites, description in csv.reader(lines[1:], delimiter="\t")
    )


@cache
def _by_key() -> dict[str, UnimodEntry]:
    entries = unimod_entries()
    return {key.lower(): entry for entry in entries for key in (entry.name, f"unimod:{entry.accession}")}


def find_unimod(name: str) -> UnimodEntry | None:
    """The entry with this name or accession (`UNIMOD:21`), in any case."""
    return _by_key().get(name.lower().removeprefix("u:"))
