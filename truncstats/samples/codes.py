"""Times that look like a code for a missing value."""

import numpy as np

from truncstats.arrays import Floats

# 99, 998, 9997, 888, 77, 999.9 and so on
_LONG = np.array(
    [
        code
        for digits in range(2, 10)
        for nines in [10**digits - 1]
        for code in (nines, nines - 1, nines - 2, nines // 9 * 8, nines // 9 * 7, nines + 0.9)
    ]
)
_NEGATIVE = -np.append(_LONG, [1, 7, 8, 9])
_APART = 3  # times the largest other value


def likely_codes(times: Floats) -> Floats:
    """The values that are spelt like a code and also lie apart from all the others."""
    low, high = times.min(), times.max()
    if low not in _NEGATIVE and high not in _LONG:
        return np.empty(0)
    is_code = np.isin(times, _NEGATIVE) | (np.isin(times, _LONG) & (times > high / _APART))
    codes, others = np.unique(times[is_code]), times[~is_code]
    if not others.size:
        return np.empty(0)
    far = np.abs(codes) > _APART * np.abs(others).max()
    return codes[(far & (np.abs(codes) > 9)) | ((codes < 0) & (others.min() >= 0))]
