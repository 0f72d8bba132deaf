"""A day's readings as bytes, with nothing lost. NaN stands for a slot without a value.

The first byte names the form. `i` is followed by 32-bit millionths of a kWh, which hold nearly every meter's figures
exactly, and `d` by 64-bit floats. Both are little-endian.
"""

import numpy as np

from solvers.horizon import Floats

PER_KWH = 1e6
MAX_WHOLE_KWH = 2_000
NO_VALUE = -(2**31)


def pack(kwh: Floats) -> bytes:
    whole = np.rint(kwh * PER_KWH)
    missing = np.isnan(kwh)
    if (missing | ((whole / PER_KWH == kwh) & (abs(kwh) < MAX_WHOLE_KWH))).all():
        return b"i" + np.where(missing, NO_VALUE, whole).astype("<i4").tobytes()
    return b"d" + kwh.astype("<f8").tobytes()


def unpack(packed: bytes) -> Floats:
    if packed[:1] == b"d":
        return np.frombuffer(packed, "<f8", offset=1).astype(np.float64)
    whole = np.frombuffer(packed, "<i4", offset=1)
    return np.where(whole == NO_VALUE, np.nan, whole / PER_KWH)
