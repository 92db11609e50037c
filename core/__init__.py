"""Masses, modifications, enzymes, settings, spectra and the readers of their files."""

from .errors import PepdexError
from .spectrum import Spectrum

__all__ = ["PepdexError", "Spectrum"]
