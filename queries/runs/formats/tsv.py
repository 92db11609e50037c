"""Tab-separated tables, which scripts and spreadsheets read alike.

A cell is quoted only if it starts with a quote or holds a tab or a line break. Text from a user's file that a
spreadsheet would run as a formula gets an apostrophe in front.
"""

from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from ..folder import Results

USERS_TEXT = {"file", "title", "proteins", "description", "label", "model"}
FORMULA = r"^\s*[=+\-@]"
NUMBER = r"^[+-]?\d+\.?\d*$"
NEEDS_QUOTES = r'^"|[\t\r\n]'
BATCH_ROWS = 16_384


def write(results: Results, path: Path) -> None:
    write_table(results.psms, path)


def write_table(table: pa.Table, path: Path) -> None:
    names = [field.name for field in table.schema if not pa.types.is_nested(field.type)]
    cells = {name: _as_text(table[name]) if name in USERS_TEXT else table[name] for name in names}
    write_cells(pa.table(cells), path)


def write_cells(table: pa.Table, path: Path) -> None:
    """Write the header and every cell as it is."""
    with path.open("wb") as stream:
        stream.write("\t".join(table.column_names).encode() + b"\n")
        for batch in table.to_batches(BATCH_ROWS):
            cells = [values.cast(pa.string()) for values in batch.columns]
            lines = pc.binary_join_element_wise(*cells, "\t", null_handling="replace")
            if len(lines):
                stream.write(pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")[0].as_buffer())
                stream.write(b"\n")


def without_formulas(text: pa.ChunkedArray) -> pa.ChunkedArray:
    suspect = pc.match_substring_regex(text, FORMULA)
    if not pc.any(suspect).as_py():
        return text
    formula = pc.and_not(suspect, pc.match_substring_regex(text, NUMBER))
    return pc.if_else(formula, pc.binary_join_element_wise("'", text, ""), text)


def _as_text(text: pa.ChunkedArray) -> pa.ChunkedArray:
    text = without_formulas(text)
    awkward = pc.match_substring_regex(text, NEEDS_QUOTES)
    if not pc.any(awkward).as_py():
        return text
    return pc.if_else(awkward, pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', ""), text)
