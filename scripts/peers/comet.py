"""Run one benchmark case on Comet (Debian's comet-ms), with its internal decoys.

Writes the best match of each spectrum, scored as -log10(E-value), and prints one JSON object as the last line.
Its ms_per_spectrum is the whole run of Comet, reading and digestion included, divided by the number of spectra.
"""

import csv
import json
import math
import re
import resource
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter
from xml.etree.ElementTree import iterparse

from case import (
    CARBAMIDOMETHYL,
    MAX_LENGTH,
    MAX_VARIABLE_MODS,
    MIN_LENGTH,
    MISSED_CLEAVAGES,
    Case,
    Match,
    argument_parser,
    cap_memory,
    peak_gb,
    read_case,
    uncompressed,
    write_matches,
)

PROGRAM = "comet-ms"
DECOY_PREFIX = "DECOY_"


def run_comet(arguments: list[str], folder: Path, timeout: float) -> None:
    try:
        done = subprocess.run([PROGRAM, *arguments], cwd=folder, timeout=timeout, capture_output=True, text=True)
    except subprocess.TimeoutExpired:
        sys.exit(f"Comet did not finish in {timeout:g} s")
    if done.returncode:
        sys.exit(f"Comet failed with status {done.returncode}: {(done.stderr or done.stdout).strip()}")


def parameters(defaults: str, case: Case, threads: int) -> str:
    """Comet's default parameter file, changed to the settings of the case."""
    high_resolution = case.fragment_tol.ppm
    changes: dict[str, object] = {
        "database_name": "proteins.fasta",
        "decoy_search": 1,
        "decoy_prefix": DECOY_PREFIX,
        "num_threads": threads,
        "peptide_mass_tolerance": case.precursor_tol.value,
        "peptide_mass_units": 2 if case.precursor_tol.ppm else 0,
        "precursor_tolerance_type": 0,  # A tolerance in Da applies to the mass, not to m/z.
        "isotope_error": 1 if case.precursor_tol.ppm else 0,
        "search_enzyme_number": 2 if case.tryptic else 0,  # Trypsin/P, or no enzyme.
        "allowed_missed_cleavage": MISSED_CLEAVAGES,
        "peptide_length_range": f"{MIN_LENGTH} {MAX_LENGTH}",
        "clip_nterm_methionine": 1,
        "add_C_cysteine": CARBAMIDOMETHYL,
        "max_variable_mods_in_peptide": MAX_VARIABLE_MODS,
        "variable_mod01": "0.0 X 0 3 -1 0 0 0.0",  # The default is oxidation.
        # Comet has no fragment tolerance; these are its usual bins for each kind of analyser.
        "fragment_bin_tol": 0.02 if high_resolution else 1.0005,
        "fragment_bin_offset": 0.0 if high_resolution else 0.4,
        "theoretical_fragment_ions": 0 if high_resolution else 1,
        "output_txtfile": 1,
        "output_pepxmlfile": 0,
        "num_output_lines": 1,
        "max_duplicate_proteins": -1,
    }
    for number, (mass, residues) in enumerate(case.variable.items(), 1):
        changes[f"variable_mod{number:02}"] = f"{mass} {residues} 0 {MAX_VARIABLE_MODS} -1 0 0 0.0"
    for name, value in changes.items():
        defaults, found = re.subn(rf"(?m)^{name} =.*$", f"{name} = {value}", defaults)
        if not found:
            sys.exit(f"not supported: this Comet has no parameter {name}")
    return defaults


def stage_mgf(source: Path, target: Path) -> dict[int, str]:
    """Copy an MGF file with its scans numbered from 1, as Comet reports no titles. Returns each scan's title."""
    titles: dict[int, str] = {}
    with source.open(encoding="utf-8") as lines, target.open("w", encoding="utf-8") as copy:
        for line in lines:
            if line.startswith("BEGIN IONS"):
                scan = len(titles) + 1
                titles[scan] = f"index={scan - 1}"
                copy.write(f"{line}SCANS={scan}\n")
            elif line.startswith("TITLE="):
                titles[len(titles)] = line.removeprefix("TITLE=").strip()
            elif not line.startswith("SCANS="):
                copy.write(line)
    return titles


def stage_mzml(source: Path, target: Path) -> dict[int, str]:
    """Link to an mzML file. Returns the id of each MS2 spectrum by its scan number."""
    target.symlink_to(source.resolve())
    titles = {}
    for _, element in iterparse(source):
        if element.tag.endswith("}spectrum"):
            if element.find("{*}cvParam[@name='ms level'][@value='2']") is not None:
                scan = re.search(r"scan=(\d+)", element.attrib["id"])
                titles[int(scan[1]) if scan else int(element.attrib["index"]) + 1] = element.attrib["id"]
            element.clear()
    return titles


def to_match(row: dict[str, str], title: str) -> Match:
    proteins, evalue = row["protein"].split(","), float(row["e-value"])
    mods = re.findall(r"(\d+)_[SV]_(-?[\d.]+)", row["modifications"])
    return Match(
        title=title,
        sequence=row["plain_peptide"],
        mods=";".join(f"{position}:{mass}" for position, mass in mods),
        score=-math.log10(max(evalue, sys.float_info.min)),
        evalue=evalue,
        decoy=all(protein.startswith(DECOY_PREFIX) for protein in proteins),
        proteins=";".join(proteins),
    )


def read_results(path: Path, titles: dict[int, str]) -> tuple[str, list[Match]]:
    """Comet's version, and the best match of each scan over the charges that it tried."""
    best: dict[int, Match] = {}
    with path.open(encoding="utf-8") as lines:
        version = next(lines).split("\t")[0].replace("CometVersion", "Comet")
        for row in csv.DictReader(lines, delimiter="\t"):
            scan = int(row["scan"])
            match = to_match(row, titles[scan])
            if scan not in best or match.score > best[scan].score:
                best[scan] = match
    return version, list(best.values())


def search(case: Case, out: Path, threads: int, timeout: float, folder: Path) -> dict[str, object]:
    """Work in `folder`, write the matches to `out` and return the measurements."""
    source = uncompressed(case.spectra, folder)
    name, stage = ("staged.mzML", stage_mzml) if source.suffix.lower() == ".mzml" else ("staged.mgf", stage_mgf)
    titles = stage(source, folder / name)
    if not titles:
        sys.exit(f"{case.spectra} has no MS2 spectra")
    (folder / "proteins.fasta").write_text(case.fasta(), encoding="utf-8")
    run_comet(["-p"], folder, timeout)
    (folder / "comet.params").write_text(parameters((folder / "comet.params.new").read_text(), case, threads))

    start = perf_counter()
    run_comet([name], folder, timeout)
    seconds = perf_counter() - start

    results = folder / "staged.txt"
    if not results.exists():
        sys.exit(f"Comet searched no spectra of {case.spectra}; if it is mzML, check that it has an index")
    version, matches = read_results(results, titles)
    write_matches(out, matches)
    return {
        "spectra": len(titles),
        "ms_per_spectrum": round(1000 * seconds / len(titles), 3),
        "peak_gb": peak_gb(resource.RUSAGE_CHILDREN),
        "version": version,
    }


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--timeout", type=float, default=600, help="seconds that Comet may take (default: %(default)s)")
    args = parser.parse_args()
    case = read_case(args)
    if case.blind:
        sys.exit(f"not supported: case {args.case} is a blind search, and Comet has none")
    if shutil.which(PROGRAM) is None:
        sys.exit(f"{PROGRAM} is not installed; on Debian, run: apt-get install comet-ms")
    cap_memory(args.memory_gb)
    with tempfile.TemporaryDirectory() as folder:
        print(json.dumps(search(case, args.out, args.threads, args.timeout, Path(folder))))


if __name__ == "__main__":
    main()
