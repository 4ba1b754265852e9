"""The warning about a result whose estimated error is large."""

import numpy as np
from numpy.typing import ArrayLike

from ... import checks

WARN_ABOVE = 1e-3  # a result's estimated relative error


def _vouch(what: str, values: ArrayLike, errors: ArrayLike) -> None:
    """Warn if the estimated errors swamp any of the values."""
    worst = np.max(errors / (np.abs(values) + 1e-300), initial=0)
    if worst > WARN_ABOVE:
        checks.warn(
            f"{what} may be off by {worst:.0e} of its value: its integrals cancel to less than the "
            "states, or the potential's table, can resolve. Another gauge or a finer table may help"
        )
