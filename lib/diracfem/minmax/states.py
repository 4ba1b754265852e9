"""The wavefunctions of one solve, and their errors.

A state is good only to the root of its energy's error. So on first use the levels are solved once
more, with a higher degree on a longer and finer mesh. Those *sharp* states then get tails.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ..spectrum import SAFETY
from .eigenfunctions import Eigenfunctions, WithTails
from .form import Form, Levels
from .mesh import ORIGIN_CUTS, Mesh
from .sampled import SampledEquation, sample_equation
from .space import Space

# With 10 more degrees than the energies need, a Rydberg level's g is off by 1e-10.
SHARP_DEGREES = 14  # these leave only round-off
CHECK_DEGREES = 18  # for the second solve, which estimates the error of the first


@dataclass(frozen=True)
class BoundStates:
    """The wavefunctions of the levels that one solve found.

    Attributes
    ----------
    quick : Eigenfunctions
        Those of that solve.
    errors : ndarray
        The estimated errors of the energies.
    lasting_errors : ndarray
        The part of them that no higher degree or longer mesh removes.
    source : SampledEquation or callable
        The equation for the sharp states, or a function that samples it.
    """

    quick: Eigenfunctions
    errors: np.ndarray
    lasting_errors: np.ndarray
    source: SampledEquation | Callable[[], SampledEquation]

    @classmethod
    def of(
        cls, mesh: Mesh, quick: Eigenfunctions, errors: np.ndarray, lasting_errors: np.ndarray
    ) -> "BoundStates":
        """The states of a solve. A function of the caller's is sampled now, and ours when used."""
        sample = partial(sample_equation, mesh, quick.found.E.max(initial=mesh.domain.bottom))
        can_wait = mesh.domain.equation.potential.is_built_in
        return cls(quick, errors, lasting_errors, sample if can_wait else sample())

    @property
    def nodes(self) -> np.ndarray:
        """The nodes of the sharp states, but for those that only grade the first element."""
        return self._sampled.edges[self._sampled.edges <= self._sampled.further]

    def extent(self, tails: bool = True) -> tuple[float, float]:
        """From the origin to a wall, or to where the last state underflows."""
        return 0, float((self._sampled.edges if tails else self.quick.space.nodes)[-1])

    def __call__(self, r: np.ndarray, tails: bool = True) -> np.ndarray:
        """f and g at rising radii, with a row for each level."""
        return self._sharp(r) if tails else self.quick(r) * self._quick_signs[:, None]

    def uncertainty(self, r: np.ndarray, both: np.ndarray) -> np.ndarray:
        """The estimated absolute errors of `both` f and g at rising radii.

        The first term is the difference from a still better solve. That one cannot see what the
        samples of V miss. So the second term lets whatever may shift a level's energy also mix it
        with its neighbours, as perturbation theory says.
        """
        better, mixing = self._second_opinion
        return SAFETY * (abs(both - better(r)) + self._sharp.shared_error(r, both, mixing))

    @cached_property
    def _sampled(self) -> SampledEquation:
        return self.source if isinstance(self.source, SampledEquation) else self.source()

    @cached_property
    def _sharp(self) -> WithTails:
        """If round-off defeats the finer mesh, the first solve serves, and its estimate says so."""
        form, found = self._solve_again(self._sampled, SHARP_DEGREES)
        bulk = self.quick if found is None else Eigenfunctions(form.space, found)
        return WithTails(bulk, self._sampled)

    @cached_property
    def _second_opinion(self) -> tuple[WithTails, np.ndarray]:
        """Better states, and each level's error in energy over its distance from the next.

        They have a higher degree, shorter steps in the tails, and V raised by its uncertainty.
        """
        sampled = self._sampled.perturbed()
        form, found = self._solve_again(sampled, CHECK_DEGREES)
        if found is None:
            return self._sharp, np.ones(len(self.errors))  # V is too uncertain: vouch for no digit
        spacing = np.diff(np.append(found.E, form.bound_above(found.E)))
        distance = np.minimum(spacing, np.append(np.inf, spacing[:-1]))
        mixing = self.lasting_errors / np.maximum(distance, self.lasting_errors)
        return WithTails(Eigenfunctions(form.space, found), sampled, fineness=2), mixing

    def _solve_again(self, sampled: SampledEquation, degrees: int) -> tuple[Form, Levels | None]:
        """The form with so many more degrees, and its levels, unless they cannot be found."""
        equation, E = sampled.equation, self.quick.found.E
        nodes = np.union1d(self.nodes, self.nodes[1] * np.exp(-ORIGIN_CUTS))
        space = Space(nodes, self.quick.space.degree + degrees, equation.gamma, equation.kappa)
        # Raised by its uncertainty, the last level may lie just over the old threshold.
        threshold = max(sampled.threshold, E[-1] + SAFETY * self.errors[-1])
        form = Form(equation, space, sampled.V(space.r), sampled.bottom, threshold)
        with suppress(ValueError):
            found = form.levels(len(E), E[-1], rtol=0)
            if len(found.E) >= len(E):
                return form, found.first(len(E))
        return form, None

    @cached_property
    def _quick_signs(self) -> np.ndarray:
        """The factors that make the quick f positive near the origin.

        Level k has k - 1 nodes, by Sturm's theorem. If all stand clear of the noise, so does the
        first lobe. Otherwise the sharp states decide.
        """
        f = self.quick.shares[0].T
        accuracy = self.errors / (abs(self.quick.found.E) + self.errors)
        noise = np.clip(10 * np.sqrt(accuracy), 1e-4, 0.1)
        signs = [np.sign(row[abs(row) >= least]) for row, least in zip(f, noise, strict=True)]
        if all(np.count_nonzero(sign[1:] != sign[:-1]) == k for k, sign in enumerate(signs)):
            return np.array([sign[0] for sign in signs])
        return np.sign(np.vecdot(f, self._sharp(self.quick.space.r.ravel())[0]))
