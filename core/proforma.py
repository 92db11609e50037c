"""Reading ProForma 2: a sequence, modifications on its residues and termini, labile ones, and a charge.

pyteomics' parser looks names up over the network and takes half a minute over a misspelt one, so this reads the part of
the notation that pepdex writes, against the bundled Unimod.
"""

import re
from typing import NamedTuple

from .errors import PepdexError, quoted
from .masses import MAX_LENGTH, RESIDUE_MASSES
from .modifications import parse_mass_shift

MAX_TEXT = 5000
_BRACKET = r"\[(?:[^][]|\[[^][]*\])+\]"  # A name may hold one level of brackets.
_PEPTIDE = re.compile(
    rf"(?P<labile>(?:\{{[^{{}}]+\}})*)(?:(?P<start>(?:{_BRACKET})+)-)?(?P<residues>(?:[A-Za-z](?:{_BRACKET})*)+)"
    rf"(?:-(?P<end>(?:{_BRACKET})+))?(?:/\+?(?P<charge>[1-9][0-9]?))?"
)


class Written(NamedTuple):
    position: int | None  # None for a labile modification.
    name: str
    mass: float


class Peptidoform(NamedTuple):
    sequence: str
    mods: list[Written]
    charge: int | None


def parse_proforma(text: str) -> Peptidoform:
    found = _PEPTIDE.fullmatch(text.strip()) if len(text) <= MAX_TEXT else None
    if not found:
        raise _bad(f"{quoted(text)} is not a peptide that pepdex reads, such as [Acetyl]-EM[Oxidation]S[+79.966]K/2.")
    residues = re.findall(rf"([A-Za-z])((?:{_BRACKET})*)", found["residues"])
    sequence = "".join(letter for letter, _ in residues).upper()
    if strangers := set(sequence) - RESIDUE_MASSES.keys():
        raise _bad(f"{quoted(min(strangers))} in {quoted(text)} is not a residue with a known mass.")
    if len(sequence) > MAX_LENGTH:
        raise _bad(f"The peptide has {len(sequence)} residues; the limit is {MAX_LENGTH}.")
    mods = [_written(None, name) for name in re.findall(r"\{([^{}]+)\}", found["labile"])]
    for position, brackets in enumerate([found["start"], *(brackets for _, brackets in residues), found["end"]]):
        mods += [_written(position, bracket[1:-1]) for bracket in re.findall(_BRACKET, brackets or "")]
    return Peptidoform(sequence, mods, int(found["charge"]) if found["charge"] else None)


def _written(position: int | None, text: str) -> Written:
    try:
        return Written(position, *parse_mass_shift(text)[:2])
    except PepdexError as error:
        raise PepdexError(error.code, error.message, "peptide") from None


def _bad(message: str) -> PepdexError:
    return PepdexError("bad_peptide", message, "peptide")
