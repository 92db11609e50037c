"""Writing spectra as MGF."""

from ..core.spectrum import Spectrum


def mgf_entry(spectrum: Spectrum) -> str:
    """Every number keeps all its digits, so that the entry searches as its source does."""
    keys = {
        "TITLE": " ".join(spectrum.title.splitlines()),
        "PEPMASS": spectrum.precursor_mz,
        "CHARGE": " and ".join(f"{charge}+" for charge in spectrum.charges),
        "SCANS": spectrum.scan,
        "RTINSECONDS": spectrum.rt,
    }
    header = [f"{key}={value}" for key, value in keys.items() if value not in (None, "")]
    peaks = [f"{mz} {height}" for mz, height in zip(spectrum.mz.tolist(), spectrum.intensity.tolist(), strict=True)]
    return "\n".join(["BEGIN IONS", *header, *peaks, "END IONS", ""])
