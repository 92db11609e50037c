"""The readers on files that other programs wrote."""

import csv

import pytest
from pepdex.core.readers import inspect_file


def test_public_files_give_their_known_counts(shared):
    with (shared / "formats" / "expected.tsv").open(encoding="utf-8") as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    assert rows
    for row in rows:
        found = inspect_file(shared / "formats" / "files" / row["file"])
        if found["format"] == "fasta":
            assert found["proteins"] == int(row["n_ms2_or_proteins"]), row["file"]
            continue
        mz = pytest.approx(float(row["first_precursor_mz"]), abs=1e-5) if row["first_precursor_mz"] else None
        assert (found["ms2_spectra"], found["peaks"], found["first_precursor_mz"], found["first_charges"]) == (
            int(row["n_ms2_or_proteins"]),
            int(row["total_ms2_peaks"]),
            mz,
            [int(charge) for charge in row["first_charges"].split(",") if charge],
        ), row["file"]
