"""The warning about a result whose estimated error is large."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ... import checks

WARN_ABOVE = 1e-3  # a result's estimated relative error


def warn_if_inaccurate(what: str, values: ArrayLike, errors: ArrayLike) -> None:
    """Warn if any estimated error is over `WARN_ABOVE` of its value. `what` names the quantity."""
    worst = np.max(np.divide(errors, np.abs(values) + 1e-300), initial=0)
    if worst > WARN_ABOVE:
        checks.warn(
            f"{what} may be off by {worst:.0e} of its value: its integrals cancel to less than the "
            "states, or the potential's table, can resolve. Another gauge or a finer table may help"
        )
