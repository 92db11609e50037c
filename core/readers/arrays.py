"""The binary arrays of mzML and mzXML. Anything wrong with one is a `ValueError`."""

import binascii
import zlib

import numpy as np

from .blocks import Values

MAX_ARRAY_BYTES = 64_000_000


def unpack(text: str | None, compressed: bool) -> bytes:
    """The bytes that base64 text, and then perhaps zlib, stand for."""
    try:
        data = binascii.a2b_base64("".join((text or "").split()), strict_mode=True)
    except ValueError:
        raise ValueError("an array is not valid base64") from None
    if not (compressed and data):
        return data
    stream = zlib.decompressobj()
    try:
        data = stream.decompress(data, MAX_ARRAY_BYTES)
    except zlib.error:
        raise ValueError("an array's zlib data is damaged") from None
    if len(data) == MAX_ARRAY_BYTES:
        raise ValueError(f"an array expands to more than the limit of {MAX_ARRAY_BYTES // 10**6} MB")
    if not stream.eof:
        raise ValueError("an array's zlib data is cut short")
    return data


def numbers(data: bytes, dtype: str) -> Values:
    if len(data) % np.dtype(dtype).itemsize:
        raise ValueError(f"an array of {len(data)} bytes cannot hold {8 * np.dtype(dtype).itemsize}-bit numbers")
    with np.errstate(invalid="ignore"):  # A signalling NaN is caught later, with all other values out of range.
        return np.frombuffer(data, dtype).astype(np.float64)


def numpress(data: bytes, scheme: str) -> Values:
    """Decode MS-Numpress: `linear` for m/z, and `pic` or `slof` for intensities."""
    import pynumpress

    if not data:
        return np.empty(0)
    return np.asarray(getattr(pynumpress, f"decode_{scheme}")(np.frombuffer(data, np.uint8).copy()), np.float64)


def paired(mz: Values, intensity: Values) -> tuple[Values, Values]:
    if len(mz) != len(intensity):
        raise ValueError(f"there are {len(mz)} m/z values but {len(intensity)} intensities")
    return mz, intensity
