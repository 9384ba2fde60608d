"""Responses written out point by point, so that every figure can be worked out by eye."""

import numpy as np

from synth.mask.curves import Response
from synth.mask.layout import BandLimit, mask_of
from synth.mask.mask import judge

PASSBANDS = (BandLimit(30, 50, 1.0), BandLimit(300, 500, 2.0))
STOPBANDS = (BandLimit(1, 10, 40.0), BandLimit(100, 200, 30.0), BandLimit(1000, 3000, 50.0))

_PASSING_DB = {30: -1.5, 40: -1.2, 50: -1.7, 300: -2.0, 400: -1.0, 500: -2.5}
_STOPPING_DB = {1: -60, 5: -45, 10: -50, 100: -40, 150: -33, 200: -36, 1000: -58, 2000: -55, 3000: -70}
GAIN_DB = _PASSING_DB | _STOPPING_DB | {20: 9, 70: -90, 250: 9, 700: 9, 4000: 9}
"""By frequency in Hz. The peak is in the upper passband, and the points between bands would spoil any figure."""
RETURN_LOSS_DB = {30: 25, 40: 22, 50: 24, 300: 21, 400: 30, 500: 18}
"""Elsewhere everything is reflected."""


def dual_band_mask(**limits):
    return mask_of(PASSBANDS, STOPBANDS, **limits)


def sweep_of(mask, *outputs_db, return_loss_db=RETURN_LOSS_DB):
    probe = mask.probe(np.array(sorted(outputs_db[0]), dtype=float))
    gains = tuple(np.array([1j * 10 ** (each[hz] / 20) for hz in probe.frequencies_hz]) for each in outputs_db)
    reflection = np.array([1j * 10 ** (-return_loss_db.get(hz, 0) / 20) for hz in probe.frequencies_hz])
    return probe.read(Response(gains, (1 + reflection) / 2, 50.0))


def verdict_on(mask, gain_db=None, return_loss_db=None, *, stable=True):
    """On the response above, with these points changed."""
    sweep = sweep_of(mask, GAIN_DB | (gain_db or {}), return_loss_db=RETURN_LOSS_DB | (return_loss_db or {}))
    return judge(mask, sweep, stable=stable)
