"""Search a file one spectrum at a time, in a process of its own so that its peak memory can be read.

python alone.py INDEX SPECTRA SETTINGS_JSON OUT_TSV
"""

import csv
import json
import re
import sys
from pathlib import Path
from time import perf_counter

from pepdex.core import Settings, read_spectra
from pepdex.core.spectrum import SpectrumBlock
from pepdex.indexer.index import Index
from pepdex.queries import Engine
from pepdex.queries.searcher import Searcher

COLUMNS = ("rank", "sequence", "mods", "score", "evalue", "decoy")


def main(index: str, path: str, settings_json: str, out: str) -> None:
    settings, spectra = Settings(**json.loads(settings_json)), list(read_spectra(path))
    searcher = Searcher(Index(index))
    engine, block = Engine(searcher), SpectrumBlock.of(spectra)
    for _ in ("warm", "timed"):  # As for Sage.
        start = perf_counter()
        results = [engine.search(spectrum, settings) for spectrum in spectra]
        seconds = perf_counter() - start
    start = perf_counter()
    searcher.search_block(block, settings)
    batch_seconds = perf_counter() - start
    with Path(out).open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream, delimiter="\t")
        writer.writerow(("title", "proteins", *COLUMNS))
        for spectrum, result in zip(spectra, results, strict=True):
            for match in result.matches:
                writer.writerow((spectrum.title, ";".join(match.proteins), *(getattr(match, name) for name in COLUMNS)))
    peak = int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e9
    print(json.dumps({"ms_per_spectrum": 1000 * seconds / len(spectra), "batch_seconds": batch_seconds, "peak_gb": peak}))


if __name__ == "__main__":
    main(*sys.argv[1:])
