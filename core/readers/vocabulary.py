"""The terms of the PSI-MS vocabulary that describe an mzML spectrum, so that the vocabulary need not be loaded."""

from . import fields
from .blocks import Header

LEVEL = "MS:1000511"
SURVEY = "MS:1000579"
PROFILE = "MS:1000128"
NEGATIVE = "MS:1000129"
START_TIME = "MS:1000016"
SELECTED_MZ = "MS:1000744"
OLD_SELECTED_MZ = "MS:1000040"  # mzML 1.0
ISOLATION_TARGET = "MS:1000827"
CHARGE = "MS:1000041"
POSSIBLE_CHARGE = "MS:1000633"

ELECTRON = frozenset({"MS:1000598", "MS:1000250", "MS:1003294"})
BEAM = frozenset({"MS:1000422", "MS:1002481", "MS:1002678"})
TRAP = frozenset({"MS:1000133", "MS:1002472", "MS:1002679", "MS:1000433"})
ELECTRON_AND_COLLISION = frozenset({"MS:1002631", "MS:1003182"})

MZ_ARRAY = "MS:1000514"
INTENSITY_ARRAY = "MS:1000515"
ZLIB = "MS:1000574"
UNCOMPRESSED = "MS:1000576"
NUMBER_TYPES = {"MS:1000521": "<f4", "MS:1000523": "<f8", "MS:1000519": "<i4", "MS:1000522": "<i8", "MS:1000520": "<f2"}
NUMPRESS = {"MS:1002312": "linear", "MS:1002313": "pic", "MS:1002314": "slof"}
NUMPRESS_THEN_ZLIB = {"MS:1002746": "linear", "MS:1002747": "pic", "MS:1002748": "slof"}

_SECONDS_IN = {"UO:0000031": 60.0, "MS:1000038": 60.0, "minute": 60.0, "UO:0000032": 3600.0, "UO:0000028": 0.001}


def header_of(identifier: str, terms: dict[str, str], time_unit: str) -> Header:
    """`terms` gives the value of each accession on a spectrum, its first scan and its first precursor."""
    mz = _precursor(terms)
    level = terms.get(LEVEL) or ("1" if SURVEY in terms or mz is None else "2")
    if not level.strip().isdecimal():
        raise ValueError("the MS level is not a whole number")
    charges = fields.charges(terms.get(CHARGE, ""))
    header = Header(
        identifier,
        mz,
        charges if any(charges) else fields.charges(terms.get(POSSIBLE_CHARGE, "")) or charges,
        fields.scan_in_title(identifier),
        fields.seconds(terms.get(START_TIME, ""), _SECONDS_IN.get(time_unit, 1.0)),
        level=int(level),
        negative=NEGATIVE in terms,
        profile=PROFILE in terms,
    )
    beam, trap = not BEAM.isdisjoint(terms), not TRAP.isdisjoint(terms)
    if not ELECTRON_AND_COLLISION.isdisjoint(terms):
        header.activation = "ethcd"
    elif not ELECTRON.isdisjoint(terms):
        header.activation = "ethcd" if beam or trap else "etd"
    elif beam or trap:
        header.activation = "hcd" if beam else "cid"
    return header


def _precursor(terms: dict[str, str]) -> float | None:
    for accession in (SELECTED_MZ, OLD_SELECTED_MZ, ISOLATION_TARGET):
        if (text := terms.get(accession)) and (mz := fields.number(text)):
            return mz
    return None
