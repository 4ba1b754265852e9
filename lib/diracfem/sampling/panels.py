"""A function as a Chebyshev polynomial on each of some intervals, which are called panels.

The *roughness* of a panel is how far the function is from its polynomial. The solvers miss that
part, so it enters their error estimates, and it shows where to split a panel.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..quadrature import CHEBYSHEV, PANEL_RULE
from .rows import Rows
from .scan import Scan

INSET = 1e-12  # in ln r: V is sampled this far inside a panel, to stay clear of a jump on its edge
ENDS = np.s_[:: len(CHEBYSHEV) - 1]  # the first and the last of a panel's points
BESIDE_ENDS = np.s_[1 :: len(CHEBYSHEV) - 3]  # the second and the last but one
ROUGHNESS_MARGIN = 10  # a safety factor, as a state's density is not uniform over a panel
ROUND_OFF_ROUGHNESS = 3e-14  # what round-off gives to any function, relative to its values
NARROWEST = 1e-13  # in ln r: on a narrower panel, round-off merges the points

# The search for a kink, which is a jump in V or in a derivative:
KINK_SEARCH_SPAN = 0.1  # in ln r: it starts on a panel that is this narrow and still rough
ONE_SIDED = 0.01  # the half without the kink has less than this share of the other's roughness,
KINK_BISECTIONS = 10  # and that holds for this many bisections, which it does for no smooth V
MAX_BISECTIONS = 48  # by then a panel is as short as round-off


@dataclass
class Panels(Rows):
    """r V(r) as a polynomial in ln r on each panel, or in r on a panel that starts at 0.

    Attributes
    ----------
    left, right : ndarray
        The ends of the panels, which rise and do not overlap.
    r, rV : ndarray
        The Chebyshev points and the values there, with a row for each panel.
    roughness : ndarray
        How far r V is from its polynomial, less the noise of a table or a formula.
    """

    left: np.ndarray
    right: np.ndarray
    r: np.ndarray
    rV: np.ndarray
    roughness: np.ndarray

    @classmethod
    def of(cls, scan: Scan, left: np.ndarray, right: np.ndarray) -> "Panels":
        """Sample the scanned potential on the panels from `left` to `right`."""
        potential = scan.equation.potential
        start = _positive_start(left, right)
        span = np.log(right / start)[:, None]
        inset = _inset(span)
        t = CHEBYSHEV + 0 * span
        t[:, :1] = inset
        t[:, -1:] = 1 - inset
        r = start[:, None] * np.exp(span * t)

        at_origin = left[0] == 0
        if at_origin:
            r[0] = right[0] * np.maximum(t[0], t[0, 1])  # V is never asked for at r = 0
        rV = extrapolate_to_ends(r * scan.potential(r), span)
        if at_origin:
            # Use the exact limit at r = 0. A nucleus that is too small for any other sample to
            # fall inside it then shows as roughness.
            rV[0, 0] = -potential.charge

        panels = cls(left, right, r, rV, np.empty(0))
        panels.roughness = panels.roughness_of(rV, scan.r, scan.r * scan.V)
        if not potential.is_exact:  # noise cannot be refined away, and is counted separately
            noise = (r * potential.uncertainty(r)).sum(axis=1) / len(CHEBYSHEV)
            panels.roughness = np.maximum(panels.roughness - 2 * ROUGHNESS_MARGIN * noise, 0)
        return panels

    def __call__(self, r: np.ndarray) -> np.ndarray:
        """r V at a flat array of radii."""
        return self._interpolate(self.rV, self.index(r), r)

    @property
    def span(self) -> np.ndarray:
        """Each panel's length in ln r; for one that starts at 0, that of its outer half."""
        return np.log(self.right / _positive_start(self.left, self.right))

    def index(self, r: np.ndarray) -> np.ndarray:
        """The panel that holds each radius."""
        return self.right[:-1].searchsorted(r)

    def roughness_of(self, values: np.ndarray, r: np.ndarray, scanned: np.ndarray) -> np.ndarray:
        """How far a function is from its polynomial on each panel, with a margin.

        Parameters
        ----------
        values : ndarray
            The function on the panels. The last two axes are the panel and the point.
        r, scanned : ndarray
            The radii of its scan, and the function there. They are closer together than the points
            of a long panel, so they show a narrow feature that those would miss.
        """
        rough = ROUGHNESS_MARGIN * PANEL_RULE.unresolved(values)
        panel = self.index(r)
        inside = (self.left[panel] * (1 + INSET) < r) & (r < self.r[panel, -1])
        panel = panel[inside]
        misses = abs(self._interpolate(values, panel, r[inside]) - scanned[..., inside])
        np.maximum.at(rough.T, panel, misses.T)
        return rough

    def excess_roughness(self) -> np.ndarray:
        """`roughness`, less what round-off gives to any function."""
        return (self.roughness - ROUND_OFF_ROUGHNESS * abs(self.rV).max(axis=1)).clip(0)

    def scale(self, E: float) -> np.ndarray:
        """The size of r (V - E) on each panel, with a lower limit for where V and E cancel."""
        return (abs(self.rV - E * self.r) + 1e-6 * abs(E) * self.r).max(axis=1) + 1e-100

    def _interpolate(self, values: np.ndarray, panel: np.ndarray, r: np.ndarray) -> np.ndarray:
        """The polynomial of panel[i] at r[i]."""
        t = r / self.right[panel]
        logarithmic = self.left[panel] > 0
        t[logarithmic] = 1 + np.log(t[logarithmic]) / self.span[panel[logarithmic]]
        return np.vecdot(PANEL_RULE.interpolation(t), values[..., panel, :])


# Given some panels, it returns each one's error divided by the error allowed, and whether that
# error could be noise in V, which splitting would not reduce.
ErrorTest = Callable[[Panels], tuple[np.ndarray, np.ndarray]]


def resolve(scan: Scan, panels: Panels, error_test: ErrorTest, max_splits: int) -> Panels:
    """Split the panels until each passes the error test, or `max_splits` would be exceeded.

    A panel whose error could be noise is left alone once a split has failed to reduce it tenfold.
    """
    done = []
    before = np.full(len(panels.left), np.inf)
    while True:
        excess, may_be_noise = error_test(panels)
        span = panels.span
        split = (excess > 1) & (span > NARROWEST) & ~(may_be_noise & (excess > before / 10))
        if not split.any() or (max_splits := max_splits - split.sum()) < 0:
            break
        done.append(panels[~split])
        left, right = panels.left[split], panels.right[split]
        middle = np.where(left > 0, np.sqrt(left * right), right / 3)
        narrow = (span[split] < KINK_SEARCH_SPAN) & (panels.excess_roughness()[split] > 0)
        middle[narrow] = split_points(scan, left[narrow], right[narrow])
        panels = _halves(scan, left, middle, right)
        before = excess[split].repeat(2)
    panels = Panels.concatenate([*done, panels])
    return panels[panels.left.argsort()] if done else panels


def split_points(scan: Scan, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Where to split each panel: on a kink of V if one is there, or else in the middle.

    A kink is found by bisection. Go into the rougher half for as long as the other half is far
    smoother. If that goes on for long enough, the search has closed in on a kink.
    """
    points = np.sqrt(left * right)
    searching = np.arange(len(left))
    for depth in range(MAX_BISECTIONS):
        if not searching.size:
            break
        middle = np.sqrt(left * right)
        if depth > KINK_BISECTIONS:
            points[searching] = middle

        inner, outer = _halves(scan, left, middle, right).roughness.reshape(-1, 2).T
        left, right = np.where(inner > outer, [left, middle], [middle, right])

        go_on = np.minimum(inner, outer) < ONE_SIDED * np.maximum(inner, outer)
        go_on &= right - left > 1e-14 * right
        left, right = left[go_on], right[go_on]
        searching = searching[go_on]
    return points


def _halves(scan: Scan, left: np.ndarray, middle: np.ndarray, right: np.ndarray) -> Panels:
    starts = np.column_stack([left, middle]).ravel()
    ends = np.column_stack([middle, right]).ravel()
    return Panels.of(scan, starts, ends)


def extrapolate_to_ends(values: np.ndarray, span: np.ndarray) -> np.ndarray:
    """Extrapolate each panel's first and last value, sampled just inside it, to its ends.

    `span` is a column of the panels' lengths in ln r. The values are changed in place.
    """
    slope = (values[..., ENDS] - values[..., BESIDE_ENDS]) / CHEBYSHEV[1]
    values[..., ENDS] += slope * _inset(span)
    return values


def _inset(span: np.ndarray) -> np.ndarray:
    """INSET as a share of each panel."""
    return np.minimum(INSET / span, 1e-3 * CHEBYSHEV[1])


def _positive_start(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """`left`, with a stand-in for 0 so that logarithms can be taken of all panels at once."""
    return np.where(left == 0, right / 2, left)
