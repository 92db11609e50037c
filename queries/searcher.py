"""Running the kernels over an index: cached plans, scratch space, and the search of spectra in columns."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from ..core.jit import Floats
from ..core.settings import Settings
from ..core.spectrum import Activation, Spectrum, SpectrumBlock
from ..core.tolerance import parse_tolerance
from ..indexer.index import Index
from .chemistry import channels
from .kernels.layout import Database, Hit, Query, Work
from .kernels.lookup import find_proteins
from .kernels.search import search_block
from .matches import read_results
from .model import BUNDLED, Model, choose_model, load_model
from .plan import Channel, make_channel, resolve_digestion
from .results import Result

CACHED_PLANS = 16
QUERY_TOP, BATCH_TOP = 5, 1
PROTEINS_PER_HIT = 8  # Room for a first try.

_spare_works: list[Any] = []  # As many as have ever been needed at once.


@contextmanager
def scratch() -> Iterator[Any]:
    """An array of one `layout.Work` that no other thread is using."""
    works = _take_work()
    try:
        yield works
    finally:
        _spare_works.append(works)


def _take_work() -> Any:
    try:
        return _spare_works.pop()
    except IndexError:
        return Work.zeros(1)


def charge_bits(charges: Sequence[int]) -> int:
    return 1 << charges[0] if len(charges) == 1 else sum(1 << charge for charge in charges)


class Searcher:
    """The inside of an `Engine`. Any number of threads can share one."""

    def __init__(self, index: Index) -> None:
        self.index = index
        self._bundled_plans = lru_cache(CACHED_PLANS)(self._plans)
        self._stored_plans = lru_cache(CACHED_PLANS)(self._plans)

    def plans(
        self, settings: Settings, activation: Activation | None, top: int = QUERY_TOP
    ) -> tuple[list[Channel], str]:
        """A plan for each channel of the settings, and the name of their model. `top` is the default."""
        if settings.model is None or settings.model in BUNDLED:
            return self._bundled_plans(settings, activation, top)
        return self._stored_plans(settings, activation, top, load_model(settings.model))  # The file may have changed.

    def _plans(
        self, settings: Settings, activation: Activation | None, top: int, model: Model | None = None
    ) -> tuple[list[Channel], str]:
        name = choose_model(settings.model, parse_tolerance(settings.fragment_tol), settings.activation or activation)
        return self.plans_for(replace(settings, top=settings.top or top), model or load_model(name)), name

    def plans_for(self, settings: Settings, model: Model) -> list[Channel]:
        digestion = resolve_digestion(settings, self.index.digestion)
        return [make_channel(settings, each, model, digestion, self.index.first_decoy) for each in channels(settings)]

    def search(self, spectrum: Spectrum, settings: Settings) -> Result:
        query = (0, len(spectrum.mz), spectrum.precursor_mz, charge_bits(spectrum.charges), 0, 0.0, 0, 0)
        plans, model = self.plans(settings, spectrum.activation)
        return self.run(plans, model, spectrum.mz, spectrum.intensity, np.array([query], Query.dtype))[0]

    def search_block(self, block: SpectrumBlock, settings: Settings, top: int = BATCH_TOP) -> list[Result]:
        """The same results as one at a time, with one call of the kernels for all spectra of an activation."""
        queries = block_queries(block)
        results: dict[int, Result] = {}
        for activation in set(block.activations):
            rows = [row for row, each in enumerate(block.activations) if each == activation]
            plans, model = self.plans(settings, activation, top)
            results.update(zip(rows, self.run(plans, model, block.mz, block.intensity, queries[rows]), strict=True))
        return [results[row] for row in range(len(block))]

    def find_hits(self, plans: list[Channel], mz: Floats, intensity: Floats, queries: Any) -> Any:
        """A row of `layout.Hit` for each query, with one more than is reported."""
        hits = np.zeros((len(queries), plans[0].top + 1), Hit.dtype)
        works = _take_work()
        for number, channel in enumerate(plans):
            view = self.index.view(channel.digestion, channel.units)
            database = Database(self.index.text, self.index.tag_offsets, self.index.tag_positions, view)
            search_block(channel.plan, works, database, mz, intensity, queries, hits, number)
        _spare_works.append(works)
        return hits

    def run(self, plans: list[Channel], model: str, mz: Floats, intensity: Floats, queries: Any) -> list[Result]:
        index, hits = self.index, self.find_hits(plans, mz, intensity, queries)
        arrays = (index.text, index.tag_offsets, index.tag_positions, index.protein_starts)
        room = hits.size * PROTEINS_PER_HIT
        while True:
            proteins = np.empty(room, np.int64)
            count = find_proteins(plans[0].plan, *arrays, queries, hits, proteins)
            if count <= room:
                return read_results(index, plans, model, queries, hits, proteins[:count].tolist())
            room = count


def block_queries(block: SpectrumBlock) -> Any:
    queries = Query.zeros(len(block))
    queries["first_peak"], queries["end_peak"] = block.offsets[:-1], block.offsets[1:]
    queries["precursor_mz"] = block.precursor_mz
    queries["charges"] = [charge_bits(charges) for charges in block.charges]
    return queries
