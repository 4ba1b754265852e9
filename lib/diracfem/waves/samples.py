"""The potential and the source, as polynomials on panels from the origin to far away.

They are sampled once, here, so the user's functions are not needed again.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .. import checks
from ..equation import Equation
from ..sampling.panels import ROUND_OFF_ROUGHNESS, Panels, resolve
from ..sampling.scan import Scan
from .channels import Channels
from .source import Source, follow_source
from .tail import follow_potential

FARTHEST = 1e30  # bohr: a wave has its asymptotic form here, to round-off
# For a unit mass. They are closest where an atom's V varies most, which saves rounds of halving.
FIRST_EDGES = 10.0 ** np.r_[-36:-2:2, -2:2:0.5, 2, 3, 4.5, 7, 11, 16, 23]

PHASE_TOLERANCE = 3e-12  # radians: by how much the roughness of V on one panel may shift a phase
SPARE_PANELS = 4000
RESPONSE_WARNING = 1e-6  # a response with a larger relative error gets a warning
TABLE_WARNING = 1e-3  # the same for a phase or a response, if a table is the cause
OPEN_TAIL = "the table's range leaves its tail in doubt (read it with tail_charge if you know that)"


@dataclass(frozen=True)
class Sampled:
    """r V and the source at the Chebyshev points of each panel.

    Attributes
    ----------
    left, right
        The ends of the panels. The last one ends at FARTHEST, and r V is constant on it.
    rV
        With a row for each panel.
    roughness, uncertainty
        For each panel, how far r V may be off: between the samples, and as a table or a noisy
        formula gives it.
    drift, obstacle
        As in `CoulombTail`.
    last_row, tail_doubt
        Where a table ends, and how far r V may be off from there on.
    load, raised_load
        r times the source, if there is one, with the axes row, panel, component and point; and
        the same, raised by all that it may be off.
    load_scale
        The size against which the load is judged, for each row and panel.
    """

    left: np.ndarray
    right: np.ndarray
    rV: np.ndarray
    roughness: np.ndarray
    uncertainty: np.ndarray
    drift: float
    obstacle: str | None
    last_row: float
    tail_doubt: float
    charge: float
    kinks: tuple[float, ...]
    load_scale: np.ndarray
    load: np.ndarray | None = None
    raised_load: np.ndarray | None = None

    def perturbed(self, round_off: float) -> "Sampled":
        """The same with V raised by all that it may be off."""
        change = (self.roughness + self.uncertainty)[:, None] + round_off * abs(self.rV)
        change[self.left >= self.last_row] += self.tail_doubt
        change[-1] = 0
        return replace(self, rV=self.rV + change)


def sample(
    equation: Equation, channels: Channels, innermost: float, source: Source | None = None
) -> Sampled:
    """Cover the radii from `innermost` to FARTHEST with panels that resolve V and the source."""
    potential = equation.potential
    slowest = min(channels.velocity.min(), equation.c)
    scan = follow_potential(equation, slowest)
    kinks = [kink for kink in potential.kinks if kink <= scan.settled]
    needed = {innermost, *kinks, max(scan.settled, potential.last_row)}
    driving = None
    if source is not None:
        driving = follow_source(source, equation, innermost, channels.steepest_power)
        needed.add(driving.r[-1])

    usual = FIRST_EDGES / equation.mass
    within = usual[(10 * innermost < usual) & (usual < max(needed) / 2)]
    edges = np.array(sorted({*within.tolist(), *needed}))
    panels = Panels.of(scan, edges[:-1], edges[1:])
    panels = resolve(scan, panels, partial(_error_test, scan, slowest), SPARE_PANELS)
    if driving is not None:
        panels = resolve(scan, panels, driving.error_test, SPARE_PANELS)

    # From there on, V is a pure Coulomb tail and there is no source.
    inner = _on_jumps(scan, panels.right[:-1], panels.rV)
    far = usual[usual > 2 * edges[-1]]
    edges = np.concatenate([[innermost], inner, edges[-1:], far, [FARTHEST]])

    def with_tail(values: np.ndarray, value: float = 0.0) -> np.ndarray:
        return np.concatenate([values, np.full((len(far) + 1, *values.shape[1:]), value)])

    sampled = Sampled(
        left=edges[:-1],
        right=edges[1:],
        rV=with_tail(panels.rV, scan.r[-1] * scan.V[-1]),
        roughness=with_tail(panels.excess_roughness()),
        uncertainty=with_tail(_uncertainty(equation, panels.r)),
        drift=scan.drift,
        obstacle=scan.obstacle,
        last_row=potential.last_row,
        tail_doubt=potential.tail_doubt,
        charge=potential.charge,
        kinks=tuple(kinks),
        load_scale=np.ones((1, len(edges) - 1)),
    )
    if driving is None:
        return sampled
    load, roughness = (
        with_tail(np.moveaxis(part, 2, 0)).swapaxes(0, 1) for part in driving.on(panels)
    )
    scale = driving.scale(sampled.left, sampled.right)
    span = with_tail(panels.span)
    if (error := (roughness.sum(axis=2) / scale * span).sum(axis=1).max()) > RESPONSE_WARNING:
        checks.warn(f"source is too rough to follow: the result may be off by {error:.0e}")
    # Most sources are made of a bound state, which is good to 1e-12.
    raised = load + roughness[..., None] + 1e-12 * abs(load)
    return replace(sampled, load=load, raised_load=raised, load_scale=scale)


def _error_test(scan: Scan, slowest: float, panels: Panels) -> tuple[np.ndarray, np.ndarray]:
    """The `ErrorTest` of whether V's roughness on each panel leaves a phase accurate."""
    equation = scan.equation
    roughness = panels.excess_roughness()
    # A unit of r V, over a unit of ln r, shifts a phase by 1 / velocity; near the origin, less.
    sensitivity = np.minimum(1 / slowest, 1 / equation.c + 10 * equation.mass * panels.right)
    # A formula may cancel terms as large as r V gets anywhere.
    may_be_noise = roughness < ROUND_OFF_ROUGHNESS * abs(scan.r * scan.V).max()
    return roughness * panels.span * sensitivity / PHASE_TOLERANCE, may_be_noise


def _on_jumps(scan: Scan, edges: np.ndarray, rV: np.ndarray) -> np.ndarray:
    """The edges between panels, with each that is on a jump of V moved onto it exactly.

    The search for kinks stops 1e-14 short, and a phase on a narrow resonance would feel that.
    """
    inside, outside = rV[:-1, -1], rV[1:, 0]
    at = np.flatnonzero(abs(outside - inside) > 1e-9 * abs(rV).max())
    if not at.size:
        return edges
    r = edges[at, None] + np.spacing(edges[at, None]) * np.arange(-200, 201)
    values = r * scan.potential(r)
    is_outside = abs(values - outside[at, None]) < abs(values - inside[at, None])
    found = is_outside[:, -1] & ~is_outside[:, 0]
    edges = edges.copy()
    edges[at[found]] = r[found, is_outside[found].argmax(axis=1)]
    return edges


def _uncertainty(equation: Equation, r: np.ndarray) -> np.ndarray:
    """Of r V on each panel. Past a table's last row, `tail_doubt` takes over."""
    potential = equation.potential
    if potential.is_exact:
        return np.zeros(len(r))
    counts = r < (potential.last_row or np.inf)
    return (r * potential.uncertainty(r) * counts).mean(axis=1)
