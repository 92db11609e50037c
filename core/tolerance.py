"""Mass tolerances such as `20ppm` and `0.5Da`."""

import re
from typing import NamedTuple

from .errors import PepdexError, quoted


class Tolerance(NamedTuple):
    """Half the width of a window. One of the two parts is zero."""

    daltons: float
    ppm: float

    def at(self, mass: float) -> float:
        return self.daltons + self.ppm * 1e-6 * mass


def parse_tolerance(text: str, widest: Tolerance | None = None) -> Tolerance:
    found = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*(ppm|da)\s*", text.lower(), re.ASCII)
    if not found or float(found[1]) < 1e-4:
        raise PepdexError("bad_setting", f"{quoted(text)} is not a tolerance, such as '20ppm' or '0.5Da'.")
    tolerance = Tolerance(0.0, float(found[1])) if found[2] == "ppm" else Tolerance(float(found[1]), 0.0)
    if widest and (tolerance.daltons > widest.daltons or tolerance.ppm > widest.ppm):
        raise PepdexError(
            "bad_setting",
            f"{quoted(text)} is past the limit of {widest.daltons:g}Da or {widest.ppm:g}ppm. "
            "To look for unknown shifts, set blind to 1.",
        )
    return tolerance
