"""The algebra of the paper's Theorem 2, done symbolically."""

import sympy as sp

c, m, h_left, h_right = sp.symbols("c m h_j h_{j+1}", positive=True)
lam, tau, zeta, xi = sp.symbols("lambda tau zeta xi", real=True)


def stencils(sign: int) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """Row j of [a]000, [a]100 and [a]110 (Table 1) on f (sign 1) or g (sign -1).

    The neighbours of node j come from one Euler step of the free equation, which is Theorem 1.
    """
    own, other = (zeta, xi)[::sign]
    slope = (m * c + sign * lam / c) * other
    left, right = own - h_left * slope, own + h_right * slope
    mass = (h_left * (left + 2 * own) + h_right * (right + 2 * own)) / 6
    return mass, (left - right) / 2, (own - left) / h_left + (own - right) / h_right


def matrix() -> sp.Matrix:
    """The free SUPG equations at node j, as a matrix that acts on (zeta, xi) = (f, g) there."""
    (f000, f100, f110), (g000, g100, g110) = stencils(1), stencils(-1)
    rest = m * c**2
    rows = [
        (rest - lam) * f000 + tau * c * f110 + (c - tau * (rest + lam)) * g100,
        -(rest + lam) * g000 - tau * c * g110 + (tau * (rest - lam) - c) * f100,
    ]
    return sp.Matrix(rows).jacobian([zeta, xi]).applyfunc(sp.factor)
