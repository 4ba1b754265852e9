"""Table 4's hp-cloud scheme. The paper does not describe it: this is inferred from its digits.

The shapes are those of `Cloud`. They are only sampled, on a finer mesh: slopes are difference
quotients, and an integral with no slope in it takes the value at the right end of each cell.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.sparse import block_array, csr_array, diags_array

from .. import Cloud, Potential, Spectrum, checks, exponential_mesh
from ..equation import Equation
from ..pencil.levels import gap_spectrum
from ..pencil.schemes import MAX_TAU_SCALE


def meshes(a: float, b: float, n: int, eps: float) -> tuple[Cloud, np.ndarray]:
    """The clouds on n + 1 subintervals, and the 10 n radii that sample them."""
    clouds = Cloud(exponential_mesh(a, b, n + 1, eps))
    return clouds, exponential_mesh(a, b, 10 * n - 1, eps)


@dataclass(frozen=True)
class Sampled:
    """The scheme, from the two results of `meshes`, with a factor on its τ."""

    basis: Cloud
    samples: np.ndarray
    tau_scale: float = 1.0

    def solve(
        self, potential: Potential, kappa: int, levels: int | Literal["all"], *, c: float
    ) -> Spectrum:
        """The stabilized levels."""
        return solve_sampled(
            potential, kappa, levels, self.basis, self.samples, c=c, tau_scale=self.tau_scale
        )


def solve_sampled(
    potential: Potential,
    kappa: int,
    levels: int | Literal["all"],
    clouds: Cloud,
    samples: np.ndarray,
    *,
    c: float,
    side: float = 1.0,
    tau_scale: float = 1.0,
) -> Spectrum:
    """The stabilized levels. `side` is 1 for the right end of a cell, 0 the left, 0.5 the mean."""
    equation = Equation(potential, kappa, c, 1.0)
    values, _ = clouds.interior(samples)
    left, right = values[:-1], values[1:]
    length, middle = np.diff(samples), (samples[1:] + samples[:-1]) / 2
    end, mean = side * right + (1 - side) * left, (left + right) / 2
    slope = diags_array(1 / length) @ (right - left)

    def integral(test: csr_array, trial: csr_array, factor: np.ndarray | float = 1.0) -> csr_array:
        return test.T @ diags_array(length * factor) @ trial

    V, spin, c = equation.V(middle), equation.kappa / middle, equation.c
    W = V - equation.gap
    M, D, K = integral(end, end), integral(slope, mean), integral(slope, slope)
    M_spin, D_spin = integral(end, end, spin), integral(slope, mean, spin)
    galerkin = [
        [integral(end, end, V), c * (M_spin - D.T)],
        [c * (M_spin + D.T), integral(end, end, W)],
    ]
    upwind = [
        [c * (D_spin + K), integral(slope, mean, W)],
        [integral(slope, mean, V), c * (D_spin - K)],
    ]
    # Here tau belongs to a test function, so it scales rows.
    x = clouds.nodes[1:-1]
    tau = abs((M @ x - x * M.sum(axis=1)) / (D @ x - x * D.sum(axis=1)))
    tau *= checks.real("tau_scale", tau_scale, -MAX_TAU_SCALE, MAX_TAU_SCALE)
    A = block_array(galerkin) + diags_array(np.tile(tau, 2)) @ block_array(upwind)
    B = block_array([[M, diags_array(tau) @ D], [diags_array(tau) @ D, M]])
    return gap_spectrum(
        equation, None if levels == "all" else levels, clouds, csr_array(A), csr_array(B)
    )
