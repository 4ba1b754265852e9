"""The general solution on each piece, found without regard to the others."""

from dataclasses import dataclass

import numpy as np

from ..quadrature import PANEL_RULE, Chebyshev
from ..sampling.rows import Rows
from .channels import Channels
from .pieces import Pieces, sort

# More points would amplify round-off in the derivatives that a long piece takes.
RULE = Chebyshev(25)
POINTS = len(RULE.points)
RESAMPLE = PANEL_RULE.interpolation(RULE.points).T
TWICE_INTEGRATION = np.tile(RULE.integration, 2)  # for the columns of f and those of g
SIGNS = np.array([1, -1])[:, None]  # σ: the solution that goes out or decays, and the other

PIECE_TOLERANCE = 3e-12  # the usual one, for the relative error on a piece
SWEEPS = 14  # the series is asymptotic: if it has not converged by then, the piece is halved
MAX_HALVINGS = 40
MAX_TRIED_PIECES = 300_000  # for one batch of channels
CACHED_PIECES = 256  # short ones at a time, which keeps their matrices in the processor's cache
ULP = np.finfo(float).eps


@dataclass
class Local(Rows):
    """On each piece, (f, g) = driven + Σ_σ coefficient_σ exp(exponent_σ + iσKr) shape_σ.

    Functions are given at the points of RULE, along the last axis.

    Attributes
    ----------
    row, panel, left, right
        As in `Pieces`.
    shape
        The two free solutions, with the axes piece, σ and component.
    exponent, K
        What is split off from them on a long piece; zero on a short one. See `factors`.
    driven
        A solution with the source, with the axes piece and component; empty with no source.
    balance
        The usual size of g / f.
    rate
        The largest |λ|, or 0 if the fast part of the phase is in K.
    oscillates
        Whether the piece is classically allowed anywhere.
    error
        The estimated relative error of the solutions.
    """

    row: np.ndarray
    panel: np.ndarray
    left: np.ndarray
    right: np.ndarray
    shape: np.ndarray
    exponent: np.ndarray
    K: np.ndarray
    driven: np.ndarray
    balance: np.ndarray
    rate: np.ndarray
    oscillates: np.ndarray
    error: np.ndarray

    @property
    def is_long(self) -> np.ndarray:
        """Whether each piece is a long one, on which the free solutions are waves or slopes."""
        return (self.exponent[:, 0, 0] != self.exponent[:, 0, -1]) | (self.K != 0)


def factors(
    exponent: np.ndarray, K: np.ndarray, r: np.ndarray, left: np.ndarray, right: np.ndarray
) -> np.ndarray:
    """exp(exponent + iσKr), with the axes piece, σ and point. `r` has the axes piece and point.

    K r reaches 1e30, so its phase is round-off. That does no harm, as long as it is a factor of its
    own, from the same float on both sides of an edge.
    """
    turn = np.exp(1j * (K.real[:, None] * r))
    return np.exp(exponent + _decay(K, r, left, right)) * np.stack([turn, turn.conj()], axis=1)


def _decay(K: np.ndarray, r: np.ndarray, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The real part of iσKr, counted from the end at which it is largest."""
    distance = np.stack([r - left[:, None], right[:, None] - r], axis=1)
    return -K.imag[:, None, None] * distance


def solve_locally(pieces: Pieces, channels: Channels, scale: np.ndarray, tolerance: float) -> Local:
    """Solutions on pieces that cover the given ones, in order of row and radius.

    `scale` is the size against which the source is judged, for each channel and panel.
    """
    done = []
    budget = MAX_TRIED_PIECES
    for halvings in range(MAX_HALVINGS + 1):
        short, long = sort(pieces, channels, budget)
        budget -= len(short.row) + len(long.row)
        work = [(_long, long)] if len(long.row) else []
        work += [
            (_short, short[i : i + CACHED_PIECES]) for i in range(0, len(short.row), CACHED_PIECES)
        ]
        failed = []
        for method, part in work:
            with np.errstate(all="ignore"):  # a long piece may diverge, and is then halved
                local = method(part, channels, scale[part.row, part.panel])
            good = (local.error < tolerance) | (halvings == MAX_HALVINGS)
            if not good.all():
                local = local[good]
                failed.append(part[~good])
            done.append(local)
        if not failed:
            break
        pieces = Pieces.concatenate(failed).halved()
    local = Local.concatenate(done)
    return local[np.lexsort((local.left, local.row))]


def _at_points(pieces: Pieces) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """r, r V and the load at the points of RULE."""
    r = pieces.left[:, None] * np.exp(pieces.span * RULE.points)
    r[:, -1] = pieces.right
    first = pieces.rV[:, :1]
    return r, first + (pieces.rV - first) @ RESAMPLE, pieces.load @ RESAMPLE


def _balance(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The scale of g that makes the equation's two couplings alike in size."""
    return np.sqrt(abs(b).max(axis=1) / abs(a).max(axis=1))


def _largest(values: np.ndarray) -> np.ndarray:
    return abs(values).reshape(len(values), -1).max(axis=1, initial=0)


def _share_of_source(load: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """The weight of a driven solution's relative error: it matters little where the source does."""
    return np.minimum(100 * _largest(load) / scale, 1)


def _short(pieces: Pieces, channels: Channels, scale: np.ndarray) -> Local:
    """Spectral integration (Greengard, SIAM J. Numer. Anal. 28, 1071, 1991).

    y = y(0) + ∫ (A y + load) dx is one linear system for the values of y = (f, g / balance). Its
    right sides are the two starts, (1, 0) and (0, 1), and the source.
    """
    r, rV, load = _at_points(pieces)
    a, b = channels.couplings(pieces.row, r, rV)
    kappa = channels.kappa[pieces.row, None]
    h = pieces.span
    balance = _balance(a, b)[:, None]
    count = len(r)

    S = RULE.integration
    A = np.empty((count, 2, 2, POINTS), a.dtype)
    A[:, 0, 0], A[:, 0, 1] = -kappa, a * balance
    A[:, 1, 0], A[:, 1, 1] = b / balance, kappa
    size = 2 * POINTS
    matrix = (-h[..., None] * A.reshape(count, 2, size))[:, :, None] * TWICE_INTEGRATION
    matrix.reshape(count, -1)[:, :: size + 1] += 1

    has_source = load.shape[1] > 0
    sides = np.zeros((count, 2, POINTS, 2 + has_source), np.result_type(a, load))
    sides[:, 0, :, 0] = sides[:, 1, :, 1] = 1
    if has_source:
        sides[:, 0, :, 2] = h / channels.c * load[:, 1] @ S.T
        sides[:, 1, :, 2] = -h / channels.c / balance * load[:, 0] @ S.T
    y = np.linalg.solve(matrix.reshape(count, size, size), sides.reshape(count, size, -1))
    y = np.ascontiguousarray(y.mT).reshape(count, -1, 2, POINTS)

    errors = RULE.unresolved(y, 2).max(axis=2) / (abs(y).max(axis=(2, 3)) + 1e-300)
    if has_source:
        errors[:, 2] *= _share_of_source(load, scale)
    y[:, :, 1] *= balance[..., None]
    square = kappa**2 + a * b
    return Local(
        pieces.row,
        pieces.panel,
        pieces.left,
        pieces.right,
        shape=y[:, :2],
        exponent=np.zeros((count, 2, POINTS)),
        K=np.zeros(count),
        driven=y[:, 2] if has_source else load,
        balance=balance[:, 0],
        rate=np.sqrt(_largest(square)),
        oscillates=(square.real < 0).any(axis=1),
        error=errors.max(axis=1),
    )


def _long(pieces: Pieces, channels: Channels, scale: np.ndarray) -> Local:
    """Riccati defect correction (Agocs and Barnett, arXiv:2212.06924).

    z = a g / f = κ + d(ln f)/dx obeys a Riccati equation, two of whose solutions do not oscillate.
    Write z = ν + iσKr, where K is the momentum far away if that helps, and otherwise 0. Then

        dν/dx - ν - (β + 2κ) z + ν (z + iσKr) = w,   β = d(ln a)/dx - 1,   w = ab + K²r²

    Start from the WKB value. Each sweep is a Newton step that neglects the step's own derivative.
    """
    r, rV, load = _at_points(pieces)
    a, b = channels.couplings(pieces.row, r, rV)
    kappa = channels.kappa[pieces.row, None]
    E = channels.E[pieces.row, None]
    h = pieces.span
    c = channels.c

    # Step 1: the local momentum p, in units of 1/r, and whether it is near enough to k r.
    square = kappa**2 + a * b
    oscillates = square[:, 0].real < 0
    p = np.where(oscillates[:, None], np.sqrt(0j - square), 1j * np.sqrt(square + 0j))
    k = channels.k[pieces.row]
    p[(p[:, 0] * k.conj()).real < 0] *= -1
    is_far = abs(p[:, 0] - k * r[:, 0]) < abs(p[:, 0]) / 2
    K = k * is_far
    Kr = K[:, None] * r
    w = np.where(is_far[:, None], rV * (r * (2 * E + channels.gap) - rV) / c**2, a * b)
    beta = (rV - _derivative(rV, h)) / (c * a)

    # Step 2: the WKB values of ν, written so that nothing cancels.
    nu = kappa[..., None] - 1j * SIGNS * ((w + kappa**2) / (p + Kr))[:, None]
    cancels = (abs(nu) < abs(nu[:, ::-1]) / 2) & ~is_far[:, None, None]
    nu = np.where(cancels, -w[:, None] / nu[:, ::-1], nu)  # the two multiply to -w

    # Step 3: sweep. The equation is quadratic in ν, with these coefficients.
    wave = 1j * SIGNS * Kr[:, None]
    drag = (beta + 2 * kappa)[:, None]
    linear = 2 * wave - drag - 1
    constant = -drag * wave - w[:, None]
    nu, step = _sweep(nu, linear, constant, h[..., None])

    # Step 4: f = exp ∫ (z - κ) dx, scaled to a maximum of 1, and g = z f / a.
    slope = (nu - kappa[..., None]) * h[..., None]
    exponent = _times(slope, RULE.integration.T)
    exponent -= (exponent.real + _decay(K, r, pieces.left, pieces.right)).max(axis=2, keepdims=True)
    z = nu + wave
    ratio = z / a[:, None]

    step = abs(step).max(axis=2)
    error = (step + RULE.unresolved(nu, 2) - 3e-15 * abs(nu).max(axis=2)).clip(0) * h
    error += step / abs(z).max(axis=2) + RULE.unresolved(ratio, 2) / abs(ratio).max(axis=2)
    error = error.max(axis=1)

    balance = _balance(a, b)
    driven = load
    if load.shape[1]:
        driven, its_error = _slowly_driven(load / c, kappa, a, b, h, balance)
        error += its_error * _share_of_source(load, scale)
    return Local(
        pieces.row,
        pieces.panel,
        pieces.left,
        pieces.right,
        shape=np.stack([np.ones_like(ratio), ratio], axis=2),
        exponent=exponent,
        K=K,
        driven=driven,
        balance=balance,
        rate=np.sqrt(_largest(square)) * ~is_far,
        oscillates=oscillates,
        error=error,
    )


def _times(values: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """values @ matrix as one large product, which is much quicker than many small ones."""
    return (values.reshape(-1, POINTS) @ matrix).reshape(values.shape)


def _derivative(values: np.ndarray, h: np.ndarray) -> np.ndarray:
    """With respect to ln r. Taking off the first value keeps a large constant out of the noise."""
    return _times(values - values[..., :1], RULE.differentiation.T) / h


def _sweep(
    nu: np.ndarray, linear: np.ndarray, constant: np.ndarray, h: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Solve dν/dx + ν² + linear ν + constant = 0, and return ν with its last correction."""
    inverse = 1 / (2 * nu + linear)
    step = np.zeros_like(nu)
    enough = np.minimum(1e-14 / h, 1e-14 * abs(nu[..., :1])) + 2 * ULP * abs(nu[..., :1])
    active = np.arange(len(nu))
    current = nu
    for sweep in range(SWEEPS):
        last = (_derivative(current, h) + (current + linear) * current + constant) * inverse
        current = current - last
        if sweep % 2:
            nu[active], step[active] = current, last
            go_on = (abs(last) > enough).any(axis=(1, 2))
            if not go_on.any():
                break
            parts = active, current, linear, constant, h, enough
            active, current, linear, constant, h, enough = (part[go_on] for part in parts)
            inverse = 1 / (2 * current + linear)
    return nu, step


def _slowly_driven(
    load: np.ndarray,
    kappa: np.ndarray,
    a: np.ndarray,
    b: np.ndarray,
    h: np.ndarray,
    balance: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The driven solution that varies as slowly as the source, and its relative error.

    It is the limit of y = A⁻¹ (dy/dx - source), where A⁻¹ = A / λ².
    """
    y = np.zeros(load.shape, np.result_type(load, a))
    square = kappa**2 + a * b
    for _ in range(SWEEPS):
        slope = _derivative(y, h[..., None])
        u = (slope[:, 0] - load[:, 1]) / square
        v = (slope[:, 1] + load[:, 0]) / square
        before, y = y, np.stack([a * v - kappa * u, b * u + kappa * v], axis=1)
    sizes = np.stack([np.ones_like(balance), balance], axis=1)[..., None]
    error = _largest((y - before) / sizes) + _largest(RULE.unresolved(y / sizes, 2))
    return y, error / (_largest(y / sizes) + 1e-300)
