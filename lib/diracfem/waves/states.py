"""The wavefunctions of `continuum` and `response`, in the form that `matrix_elements` takes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..spectrum import SAFETY
from .channels import Channels
from .joined import Functions, Joined
from .samples import FARTHEST, Sampled

PERTURBATION = 1e-14  # the relative change in E and V that stands for round-off
MAX_KEPT_PIECES = 400_000  # over all rows: about 600 MB


@dataclass(frozen=True)
class Waves:
    """f and g for each channel, which are worked out on first use.

    Attributes
    ----------
    sampled, channels
    solve
        From those two, the finished solutions, batch by batch.
    real
        Whether f and g are real.
    """

    sampled: Sampled
    channels: Channels
    solve: Callable[[Sampled, Channels], Iterable[Joined]]
    real: bool

    @property
    def nodes(self) -> np.ndarray:
        """The radii between which the states are smooth."""
        return np.array([0, *self.sampled.kinks])

    def extent(self, tails: bool = True) -> tuple[float, float]:
        """The radii between which the states are known."""
        return 0, FARTHEST

    def __call__(self, r: np.ndarray, tails: bool = True) -> np.ndarray:
        """f and g, with a row for each channel."""
        return np.concatenate([functions(r) for functions in self._functions], axis=1)

    def uncertainty(self, r: np.ndarray, both: np.ndarray) -> np.ndarray:
        """The estimated absolute errors of `both` f and g, from a second solve."""
        local = 1e-10 * abs(both)  # the error of the local solutions, which both solves share
        return SAFETY * abs(both - self._second_opinion(r)) + local

    @cached_property
    def perturbed(self) -> "Waves":
        """The states with E lowered by round-off, and V raised by all that it may be off."""
        E = self.channels.E - PERTURBATION * abs(self.channels.E)
        channels = replace(self.channels, E=E)
        return replace(self, sampled=self.sampled.perturbed(PERTURBATION), channels=channels)

    @cached_property
    def _second_opinion(self) -> "Waves":
        """`perturbed`, with any source raised by its errors too."""
        sampled = replace(self.perturbed.sampled, load=self.sampled.raised_load)
        return replace(self.perturbed, sampled=sampled)

    @cached_property
    def _functions(self) -> list[Functions]:
        functions = []
        pieces = 0
        for joined in self.solve(self.sampled, self.channels):
            if (pieces := pieces + len(joined.local.row)) > MAX_KEPT_PIECES:
                raise ValueError(
                    f"the wavefunctions of {len(self.channels):,} rows would take too much memory; "
                    "ask for fewer pairs of kappa and energy at a time"
                )
            functions.append(Functions(joined, self.sampled.charge, self.real))
        return functions
