"""Refusing weights that float64 cannot compute with, before they turn into `inf` or NaN."""

from __future__ import annotations

import numpy as np

from mrgraph.errors import InputError
from mrgraph.pregel import Pages
from mrgraph.terms import LINKS


def check_sums(pages: Pages, too_light: np.ndarray | None = None) -> None:
    """Refuse out-weights that sum to infinity, and pages that the mask `too_light` marks."""
    sums = pages.out_weight
    if sums.max(initial=0) == np.inf:
        row, cause, cure = sums.argmax(), "more than 1.8e308", "divide"
    elif too_light is not None and too_light.any():
        row = too_light.nonzero()[0][0]
        cause, cure = f"{sums[row]:.3g}, which is too small to divide by", "multiply"
    else:
        return
    raise InputError(
        f"the weights of the {LINKS} from {str(pages.id[row])!r} sum to {cause}; "
        f"{cure} the weights by a constant"
    )
