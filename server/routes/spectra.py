"""Routes that ask about spectra."""

from ...queries.results import Result
from ..bodies import NO_SETTINGS, IndexName, RawSettings, SpectrumBody, Strict, read_settings
from ..routing import Routes
from ..service import Service

routes = Routes("Spectra")


class SearchRequest(Strict, kw_only=True):
    index: IndexName = None
    spectrum: SpectrumBody
    settings: RawSettings = NO_SETTINGS


@routes.add("POST", "/search")
def search(service: Service, body: SearchRequest) -> Result:
    """Which peptide is this spectrum?"""
    return service.library.engine(body.index).search(body.spectrum.checked(), read_settings(body.settings))
