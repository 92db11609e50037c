"""mzML 1.0 and 1.1, indexed or not."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ..errors import quoted
from . import arrays, fields, markup
from . import vocabulary as cv
from .blocks import NO_PEAKS, Header, Parsed, Parser, Values
from .markup import Element
from .source import Piece, Source

_GROUP_LIST = re.compile(rb"<referenceableParamGroupList[\s>].*</referenceableParamGroupList\s*>", re.DOTALL)
_LISTS = {"scanList", "precursorList", "selectedIonList", "ionSelectionList"}  # Only their first member counts.
_IGNORED = {"binaryDataArrayList", "productList", "scanWindowList", "userParam"}


class Term(NamedTuple):
    accession: str
    value: str
    unit: str
    name: str


Groups = dict[str, list[Term]]


def parsers(source: Source) -> Iterator[Parser]:
    document = markup.Document(source, b"spectrum", b"spectrumList")
    groups = _parameter_groups(document.preamble)
    for piece in document.pieces():
        yield partial(_parse, piece, groups)


def _parameter_groups(preamble: Piece) -> Groups:
    if not (found := _GROUP_LIST.search(preamble.data)):
        return {}
    line = preamble.line + preamble.data.count(b"\n", 0, found.start())
    root = markup.parse(replace(preamble, data=found[0], line=line))
    return {group.get("id"): list(map(_term, group.iter("cvParam"))) for group in root.iter("referenceableParamGroup")}


def _parse(piece: Piece, groups: Groups) -> Parsed:
    headers, peaks = [], []
    for spectrum in markup.parse(piece).iterchildren("spectrum"):
        try:
            headers.append(_header(spectrum, groups))
            peaks.append(_peaks(spectrum, groups) if headers[-1].level == 2 else NO_PEAKS)
        except ValueError as error:
            raise piece.fault(spectrum.sourceline - 1, f"in spectrum {quoted(spectrum.get('id'))}, {error}") from None
    return Parsed.of(headers, peaks)


def _term(parameter: Element) -> Term:
    get = parameter.get
    return Term(get("accession", ""), get("value", ""), get("unitAccession") or get("unitName", ""), get("name", ""))


def _terms(element: Element, groups: Groups, depth: int = 0) -> Iterator[Term]:
    """The terms on and under an element, with those of the groups that it refers to."""
    members = 0
    for child in element.iterchildren("*"):
        if child.tag == "cvParam":
            yield _term(child)
        elif child.tag == "referenceableParamGroupRef":
            if child.get("ref") not in groups:
                raise ValueError(f"the parameter group {quoted(child.get('ref'))} is not defined")
            yield from groups[child.get("ref")]
        elif child.tag not in _IGNORED and not (members and element.tag in _LISTS) and depth < 10:
            members += 1
            yield from _terms(child, groups, depth + 1)


def _header(spectrum: Element, groups: Groups) -> Header:
    values: dict[str, str] = {}
    time_unit = ""
    for accession, value, unit, _ in _terms(spectrum, groups):
        if accession == cv.POSSIBLE_CHARGE:
            value += " " + values.get(accession, "")
        elif accession == cv.START_TIME:
            time_unit = unit
        values[accession] = value
    title = spectrum.get("id") or fields.made_up_title(None, fields.scan(spectrum.get("index", "")) or 0)
    return cv.header_of(title, values, time_unit)


def _peaks(spectrum: Element, groups: Groups) -> tuple[Values, Values]:
    found: dict[str, Values] = {}
    for array in spectrum.iter("binaryDataArray"):
        terms = {term.accession: term.name for term in _terms(array, groups)}
        for kind in terms.keys() & {cv.MZ_ARRAY, cv.INTENSITY_ARRAY}:
            found[kind] = _values(array.findtext("binary"), terms)
    return arrays.paired(found.get(cv.MZ_ARRAY, NO_PEAKS[0]), found.get(cv.INTENSITY_ARRAY, NO_PEAKS[1]))


def _values(text: str | None, terms: dict[str, str]) -> Values:
    schemes = cv.NUMPRESS | cv.NUMPRESS_THEN_ZLIB
    for accession, name in terms.items():
        if "compression" in name and accession not in (cv.ZLIB, cv.UNCOMPRESSED, *schemes):
            raise ValueError(f"{quoted(name)} is not supported. Convert the file again with zlib compression")
    data = arrays.unpack(text, compressed=not terms.keys().isdisjoint([cv.ZLIB, *cv.NUMPRESS_THEN_ZLIB]))
    for accession in terms.keys() & schemes:
        return arrays.numpress(data, schemes[accession])
    for accession in terms.keys() & cv.NUMBER_TYPES:
        return arrays.numbers(data, cv.NUMBER_TYPES[accession])
    if data:
        raise ValueError("an array does not say whether its numbers have 32 or 64 bits")
    return NO_PEAKS[0]
