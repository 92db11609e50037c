"""Files of numbers alone: DTA, PKL and bare lists of peaks.

A DTA spectrum starts with a row of its MH+ and charge, and a PKL spectrum with its m/z, intensity and charge. Blank
lines separate the spectra of both. A bare list is one spectrum, perhaps under a row of column names.
"""

import re
from collections.abc import Iterator
from functools import partial
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from . import fields
from .blocks import Header, Parsed, Parser, Values
from .encoding import decode
from .lines import COMMENT_MARKS, PADDING
from .ms2 import precursor_of
from .source import Piece, Source

_NUMERIC = re.compile(r"""["'|,;\s]*[+\-\u2212]?[.,]?\d[^a-df-zA-DF-Z\s;,|]*(?:[\s;,|]|$)""")
_MZ_COLUMN = re.compile(r"m/?z|m_z|mass", re.IGNORECASE)
_INTENSITY_COLUMN = re.compile(r"inten|abund|height|^(?:i|int\.?|counts?)$", re.IGNORECASE)
_HIGHEST_GUESSED_CHARGE = 9
_MOST_HEADING_LINES = 30


class Row(NamedTuple):
    line: int
    cells: list[str]
    after_blank: bool


def guess_format(head: bytes, has_precursor: bool) -> str | None:
    """Which of the three formats the first rows of a file look like, if any."""
    try:
        _, body = _split_heading(Piece(head[:8000].rpartition(b"\n")[0] if len(head) > 8000 else head, "", 1, False))
        rows = list(islice(body, 6))
        masses = [fields.leading_numbers(row.cells)[0] for row in rows[:1]]
    except ValueError:
        return None
    if len(rows) < 2:
        return "peaks" if rows else None
    first, second = rows[0].cells, rows[1].cells
    if len(first) == 3 and len(second) == 2 and _is_charge(first[2]):
        return "pkl"
    if len(first) == 2 and _is_charge(first[1]) and not has_precursor:
        # The first row of a DTA file stands out by being heavier than the ascending peaks that follow it.
        try:
            masses += [fields.number(row.cells[0]) for row in rows[1:] if not row.after_blank]
        except ValueError:
            return "peaks"
        if len(masses) > 1 and masses[0] > masses[1] and all(low <= high for low, high in pairwise(masses[1:])):
            return "dta"
    return "peaks"


def _is_charge(cell: str) -> bool:
    return bool(re.fullmatch(rf"\+?[0-{_HIGHEST_GUESSED_CHARGE}](?:[.,]0*)?\+?", cell))


def bare_parsers(source: Source) -> Iterator[Parser]:
    yield partial(_parse_bare, source.take(lambda data: -1))


def headed_parsers(source: Source, pkl: bool) -> Iterator[Parser]:
    """These files are rare and small, so their rows are split here, where the spectra can be counted in order."""
    ordinal = 0
    for piece in source.pieces(lambda data: max(data.rfind(b"\n\n"), data.rfind(b"\n\r\n")) + 1):
        groups: list[list[Row]] = []
        for row in _split_heading(piece)[1] if piece.line == 1 else _rows(piece, decode(piece.data).split("\n"), 0):
            if not groups or (len(row.cells) == 3 if pkl else row.after_blank):
                groups.append([])
            groups[-1].append(row)
        yield partial(_parse_headed, piece, groups, ordinal, pkl)
        ordinal += len(groups)


def _parse_headed(piece: Piece, groups: list[list[Row]], ordinal: int, pkl: bool) -> Parsed:
    headers = []
    for index, (first, *_) in enumerate(groups, ordinal):
        try:
            if len(first.cells) != 2 + pkl:
                layout = "m/z, intensity and charge" if pkl else "MH+ and charge"
                raise ValueError(f"a {'PKL' if pkl else 'DTA'} spectrum starts with its precursor's {layout}")
            mass, charges = fields.number(first.cells[0]), fields.charges(first.cells[-1])
        except ValueError as error:
            raise piece.fault(first.line, str(error)) from None
        mz = precursor_of(mass, charges[0]) if not pkl and charges and charges[0] > 0 and mass else mass
        headers.append(Header(fields.made_up_title(None, index), mz, charges))
    return Parsed.of(headers, [_peaks(piece, group[1:]) for group in groups])


def _parse_bare(piece: Piece) -> Parsed:
    names, body = _split_heading(piece)
    rows = list(body)
    columns = [
        next((column for column, name in enumerate(names) if pattern.search(name)), None)
        for pattern in (_MZ_COLUMN, _INTENSITY_COLUMN)
    ]
    mz, intensity = columns
    if mz is not None and intensity is not None and mz != intensity and rows:
        # An index column often has no name.
        shift = (
            len(rows[0].cells) - len(names) if len(rows[0].cells) == len(names) + 1 and rows[0].cells[0] in "01" else 0
        )
        rows = [row._replace(cells=row.cells[mz + shift :][:1] + row.cells[intensity + shift :][:1]) for row in rows]
    return Parsed.of([Header(fields.made_up_title(None, 0))], [_peaks(piece, rows)])


def _split_heading(piece: Piece) -> tuple[list[str], Iterator[Row]]:
    """The column names, which are on the last line of words above the numbers, and the rows of numbers."""
    lines = decode(piece.data).split("\n")
    first = next((number for number, line in enumerate(lines[:_MOST_HEADING_LINES]) if _NUMERIC.match(line)), 0)
    heading = next((line for line in reversed(lines[:first]) if line.strip(PADDING + ",;")), "")
    names = re.split(r"[\t;,|]" if re.search(r"[\t;,|]", heading) else r"\s+", heading.strip(PADDING + "#"))
    return [name for cell in names if (name := cell.strip(' "'))], _rows(piece, lines, first)


def _rows(piece: Piece, lines: list[str], first: int) -> Iterator[Row]:
    after_blank = False
    for number, line in enumerate(lines[first:], first):
        if not line.strip(PADDING + ',;"'):
            after_blank = True
        elif (text := line.strip(PADDING))[0] not in COMMENT_MARKS or _NUMERIC.match(text):
            try:
                yield Row(number, fields.cells(text), after_blank)
            except ValueError as error:
                raise piece.fault(number, str(error)) from None
            after_blank = False


def _peaks(piece: Piece, rows: list[Row]) -> tuple[Values, Values]:
    values = np.empty((2, len(rows)))
    for column, row in enumerate(rows):
        try:
            values[:, column] = fields.leading_numbers(row.cells)
        except ValueError as error:
            raise piece.fault(row.line, str(error)) from None
    return values[0], values[1]
