"""Join the local solutions into one for each channel, and evaluate it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import zgbsv

from ..equation import regular_start
from .channels import Channels
from .local import PIECE_TOLERANCE, RULE, Local, factors, solve_locally
from .pieces import Pieces
from .samples import Sampled

AT_ENDS = np.s_[..., :: len(RULE.points) - 1]
BANDS = 2  # on each side of the diagonal
DIAGONAL = 2 * BANDS  # its row in a banded matrix, under the room that pivoting needs
BATCH_PANELS = 500  # over all the channels that are solved at once, which bounds the memory
CACHED_RADII = 5000  # evaluated at a time, which keeps the work in the processor's cache


@dataclass(frozen=True)
class Joined:
    """The solutions of some channels.

    Attributes
    ----------
    channels, local
    first, last
        The index of each channel's innermost and outermost piece.
    coefficients
        Of the two free solutions on each piece.
    at_left
        f and g at the left end of each piece.
    """

    channels: Channels
    local: Local
    first: np.ndarray
    last: np.ndarray
    coefficients: np.ndarray
    at_left: np.ndarray


def solve_in_batches(
    sampled: Sampled, channels: Channels, tolerance: float = PIECE_TOLERANCE
) -> Iterator[Joined]:
    """The regular solutions: driven and outgoing, or else free with a unit incoming wave."""
    size = max(BATCH_PANELS // len(sampled.left), 1)
    for start in range(0, len(channels), size):
        rows = np.arange(start, min(start + size, len(channels)))
        batch = channels if size >= len(channels) else channels[rows]
        scale = sampled.load_scale[rows % len(sampled.load_scale)]
        local = solve_locally(Pieces.whole(sampled, rows), batch, scale, tolerance)
        yield _join(local, batch, sampled, rows)


def _join(local: Local, channels: Channels, sampled: Sampled, rows: np.ndarray) -> Joined:
    """One banded system for all channels, with two unknowns and two conditions to a piece."""
    count = len(local.row)
    first = np.searchsorted(local.row, np.arange(len(channels)))
    last = np.append(first[1:], count) - 1

    # The values at the ends, with the axes piece, component, σ and end.
    ends = np.column_stack([local.left, local.right])
    factor = factors(local.exponent[AT_ENDS], local.K, ends, local.left, local.right)
    free = (local.shape[AT_ENDS] * factor[:, :, None]).swapaxes(1, 2)
    has_source = sampled.load is not None
    driven = local.driven[AT_ENDS] if has_source else np.zeros((count, 2, 2))

    # Edge j lies before piece j. Its two conditions hold the unknowns of the pieces on both sides.
    before = np.zeros((count + 1, 2, 2), complex)
    after = np.zeros((count + 1, 2, 2), complex)
    sides = np.zeros((count + 1, 2), complex)
    weights = np.column_stack([np.ones(count), 1 / local.balance])[1:]
    before[1:-1] = weights[..., None] * free[:-1, :, :, 1]
    after[1:-1] = -weights[..., None] * free[1:, :, :, 0]
    sides[1:-1] = weights * (driven[1:, :, 0] - driven[:-1, :, 1])

    # Between two channels, the conditions are instead the one's last and the other's first.
    for array in (before, after, sides):
        array[first] = 0
    before[last + 1, 0, 1] = 1
    sides[last + 1, 0] = not has_source
    regular = _regularity(channels, sampled)
    regular /= abs(regular * np.column_stack([np.ones(len(first)), local.balance[first]])).max(
        axis=1, keepdims=True
    )
    after[first, 1] = (regular[..., None] * free[first, :, :, 0]).sum(axis=1)
    if has_source:
        inside = _driven_inside(channels, sampled, rows)
        sides[first, 1] = (regular * (inside - driven[first, :, 0])).sum(axis=1)

    # In LAPACK's storage, transposed, entry (i, j) of the matrix lies at [j, DIAGONAL + i - j].
    # Piece p has the columns 2p and 2p + 1. Its left edge has the rows from 2p - 1, and its right
    # edge those from 2p + 1.
    band = np.zeros((count, 2, DIAGONAL + BANDS + 1), complex)
    for condition, unknown in np.ndindex(2, 2):
        offset = DIAGONAL + condition - unknown
        band[:, unknown, offset - 1] = after[:-1, condition, unknown]
        band[:, unknown, offset + 1] = before[1:, condition, unknown]
    matrix = band.reshape(2 * count, -1).T
    *_, solution, info = zgbsv(BANDS, BANDS, matrix, sides.ravel()[1:-1], overwrite_ab=True)
    if info or not np.isfinite(solution).all():
        raise ValueError("energy lies exactly on a bound level; move it a little")
    coefficients = solution.reshape(count, 2)
    at_left = (free[..., 0] * coefficients[:, None]).sum(axis=2) + driven[..., 0]
    return Joined(channels, local, first, last, coefficients, at_left)


def _regularity(channels: Channels, sampled: Sampled) -> np.ndarray:
    """For each channel, the weights of f and g whose sum is 0 at the innermost radius."""
    r, rV = sampled.left[0], sampled.rV[0, 0]
    a, b = channels.couplings(np.s_[:], r, rV)
    b_at_origin = rV / channels.c if sampled.charge else 0.0
    f, g = regular_start(channels.kappa, a[:, 0], b[:, 0], b_at_origin)
    return np.column_stack([g, -f])


def _driven_inside(channels: Channels, sampled: Sampled, rows: np.ndarray) -> np.ndarray:
    """What the source inside the innermost radius adds to f and g, in the condition there.

    That condition removes the irregular solution, r^-γ. A load that goes as r^p adds its value over
    p + γ to that solution's share. This matters only for a source that is nearly too singular.
    """
    assert sampled.load is not None
    load = sampled.load[rows % len(sampled.load), 0]
    with np.errstate(all="ignore"):
        power = np.log(abs(load[..., -1] / load[..., 0])) / np.log(
            sampled.right[0] / sampled.left[0]
        )
    power += np.sqrt(channels.kappa**2 - (sampled.charge / channels.c) ** 2)[:, None]
    if not sampled.charge:  # the condition's weight on one component then grows as r
        power += np.column_stack([channels.kappa > 0, channels.kappa < 0])
    power[load[..., 0] == 0] = 1
    if (power < 1e-6).any():
        raise ValueError(
            "source is too singular at the origin for this kappa: its overlap with the states "
            "diverges; cut it off inside the nucleus"
        )
    of_f, of_g = (load[..., 0] / power / channels.c).T
    return np.column_stack([of_g, -of_f])


class Functions:
    """The f and g of some joined channels, in a form that takes little memory.

    Parameters
    ----------
    joined : Joined
    charge : float
        The point charge, which gives the powers of r inside the first piece.
    real : bool
        Whether f and g are known to be real.
    """

    def __init__(self, joined: Joined, charge: float, real: bool) -> None:
        local = joined.local
        self._real = real
        self._left, self._right = local.left, local.right
        self._first, self._last = joined.first, joined.last

        # On a short piece, the solutions add up to one polynomial. A long one keeps its waves.
        is_long = local.is_long
        parts = joined.coefficients[..., None, None] * local.shape
        smooth = parts.sum(axis=1) * ~is_long[:, None, None]
        smooth += local.driven if local.driven.size else 0
        self._smooth = smooth.real.copy() if real else smooth
        self._long = np.where(is_long, is_long.cumsum() - 1, -1)
        self._K = local.K[is_long]
        self._coefficients = joined.coefficients[is_long]
        self._waves = np.stack([local.exponent[is_long], local.shape[is_long, :, 1]], axis=1)

        kappa = joined.channels.kappa
        gamma = np.sqrt(kappa**2 - (charge / joined.channels.c) ** 2)
        self._powers = gamma + (charge == 0) * np.array([kappa > 0, kappa < 0])

    def __call__(self, r: np.ndarray) -> np.ndarray:
        """f and g at a flat array of radii, with the axes component, channel and radius."""
        inner = self._left[0]
        clipped = r.clip(inner, self._right[-1])
        piece = np.concatenate(
            [
                first + self._right[first:last].searchsorted(clipped)
                for first, last in zip(self._first, self._last, strict=True)
            ]
        )
        radii = np.tile(clipped, len(self._first))
        chunks = np.array_split(np.arange(len(piece)), len(piece) // CACHED_RADII + 1)
        values = np.concatenate([self._on(piece[chunk], radii[chunk]) for chunk in chunks])
        values = values.T.reshape(2, len(self._first), len(r))
        if (inside := r < inner).any():
            values[..., inside] *= (r[inside] / inner) ** self._powers[..., None]
        return values

    def _on(self, piece: np.ndarray, r: np.ndarray) -> np.ndarray:
        """f and g at r[i], which lies on piece[i]."""
        left, right = self._left[piece], self._right[piece]
        weights = RULE.interpolation(np.log(r / left) / np.log(right / left))
        values = np.vecdot(weights[:, None], self._smooth[piece])

        on_long = self._long[piece] >= 0
        long = self._long[piece[on_long]]
        exponent, ratio = np.vecdot(weights[on_long, None, None], self._waves[long]).swapaxes(0, 1)
        factor = factors(
            exponent[..., None], self._K[long], r[on_long, None], left[on_long], right[on_long]
        )
        f = self._coefficients[long] * factor[..., 0]
        waves = np.column_stack([f.sum(axis=1), (f * ratio).sum(axis=1)])
        values[on_long] += waves.real if self._real else waves
        return values
