"""Masses, modifications, enzymes, settings, spectra and the readers of their files."""

from .errors import PepdexError
from .readers import read_spectra
from .settings import Settings
from .spectrum import Spectrum

__all__ = ["PepdexError", "Settings", "Spectrum", "read_spectra"]
