"""Masses, modifications, enzymes, settings, spectra and the readers of their files."""

from .errors import PepdexError
from .settings import Settings
from .spectrum import Spectrum

__all__ = ["PepdexError", "Settings", "Spectrum"]
