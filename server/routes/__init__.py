"""Every route of the API, by topic."""

from . import spectra, status

ROUTES = [*spectra.routes, *status.routes]
