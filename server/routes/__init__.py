"""Every route of the API, by topic."""

from . import jobs, lookups, sources, spectra, status

ROUTES = [*spectra.routes, *sources.routes, *lookups.routes, *jobs.routes, *status.routes]
