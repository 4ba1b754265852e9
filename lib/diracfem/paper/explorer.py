"""The controls and the picture of the explore notebook."""

import html
import warnings
from contextlib import suppress
from typing import Any

import ipywidgets as widgets
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .. import SUPG, Cloud, Galerkin, Hat, Hermite, MinMax, Spectrum, checks, elements, solve
from ..pencil.schemes import RULES
from ..spectrum import html_table
from . import plots, rows, settings
from .output import png
from .variants import ion_mesh

ROWS = 12
LONGEST_FOR_CLOUDS = 10  # of an element, in bohr
BASES: dict[str, Any] = {"hat": Hat, "Hermite": Hermite, "hp-cloud": Cloud}
SCHEMES = [f"{method}, {basis}" for basis in BASES for method in ("SUPG", "Galerkin")] + ["min-max"]


def reference_levels(Z: int, kappa: int, nucleus: str = "point", rms_fm: float = 6.4) -> Spectrum:
    """The same levels by the accurate solver."""
    potential = elements.typical_nucleus(nucleus, Z, rms_fm)
    return solve(potential, kappa, ROWS, MinMax(1e-8), c=settings.C)


def levels_table(spectrum: Spectrum, reference: Spectrum) -> str:
    """HTML: each row's number, label and energy, beside the reference level of that label."""
    frame = spectrum.to_frame()
    true = frame["label"].map(reference.to_frame().set_index("label")["energy"])
    errors = abs(frame["energy"] / true - 1)
    text = pd.DataFrame(
        {
            "row": frame.index + 1,
            "label": frame["label"],
            "energy (Ha)": frame["energy"].map("{:#.9g}".format),
            "reference (Ha)": true.map("{:#.9g}".format, na_action="ignore"),
            "relative error": errors.map("{:.1e}".format, na_action="ignore"),
        }
    )
    return html_table(text, spectrum.spurious)


def view(
    Z: int,
    kappa: int,
    count: int,
    tau_scale: float,
    scheme: str = SCHEMES[0],
    nucleus: str = "point",
    rms_fm: float = 6.4,
    row: int = 4,
    rule: str = "paper",
) -> tuple[Spectrum, Figure]:
    """The levels on `count` elements, and their diagram beside the wavefunction of one row."""
    potential = elements.typical_nucleus(nucleus, Z, rms_fm)
    reference = reference_levels(Z, kappa, nucleus, rms_fm)
    method, _, name = scheme.partition(", ")
    nodes = ion_mesh(Z, count, potential.kinks[-1] if potential.kinks else None)
    spectrum = rungs = reference
    if name:
        if BASES[name] is Cloud:
            nodes = _short_enough_for_clouds(nodes)
        basis = BASES[name](nodes)
        rule = rule if name == "hat" else "paper"  # ours is worked out for hats alone
        chosen = SUPG(basis, tau_scale, rule) if method == "SUPG" else Galerkin(basis)
        try:
            spectrum = rungs = solve(potential, kappa, ROWS, chosen, c=settings.C)
        except checks.TooFewLevels:
            spectrum = rungs = solve(potential, kappa, "all", chosen, c=settings.C)
        # Spurious values take up rows, so the diagram needs more to reach the same true level.
        if 0 < spectrum.spurious.sum() <= ROWS / 2:
            with suppress(ValueError), warnings.catch_warnings(action="ignore"):
                rungs = rows.through_level(potential, kappa, ROWS, chosen, settings.C)

    # Fixed margins and no minor ticks halve the time of an update.
    margins = {"left": 0.09, "right": 0.99, "bottom": 0.13, "top": 0.92, "wspace": 0.22}
    fig, (ladder, wave) = plots.figure(2, layout=None, width_ratios=[2, 3], gridspec_kw=margins)
    label = scheme if tau_scale else scheme.replace("SUPG", "Galerkin")
    plots.level_diagram(ladder, {label: rungs, "reference": reference})
    ladder.set_title("Spurious levels: dashed, ×")
    wave.set(xlabel="r (bohr)", ylabel="amplitude (1/√bohr)", title="This mesh holds no level")
    if row := min(row, len(spectrum.energies)):
        r = np.union1d(nodes, np.sqrt(nodes[1:] * nodes[:-1]))[1:]
        f, g = (u[row - 1].real for u in spectrum.wavefunctions(r))
        seen = np.hypot(f, g) > 1e-3 * abs(f).max()
        wave.semilogx(r[seen], f[seen], marker="", label="f")
        wave.semilogx(r[seen], g[seen], marker="", linestyle="--", label="g")
        wave.set_title(f"Row {row}: {spectrum.to_frame()['label'][row - 1]}")
        wave.legend(loc="upper left")
    for ax in (ladder, wave):
        ax.minorticks_off()
    return spectrum, fig


def _short_enough_for_clouds(nodes: np.ndarray) -> np.ndarray:
    """The mesh, shrunk if need be, as the function that clouds reproduce has a fixed length."""
    longest = np.diff(nodes).max()
    return nodes * min(LONGEST_FOR_CLOUDS / longest, 1)


class Explorer:
    """Widgets that redraw `view` whenever a control changes."""

    def __init__(self, Z: int, kappa: int, count: int, tau_scale: float) -> None:
        Z = checks.whole("Z", Z, 1, 170)
        names = [*elements.SYMBOLS, *[""] * 52]
        ions = [(f"{charge} {name}", charge) for charge, name in enumerate(names, start=1)]
        slow = {"continuous_update": False}
        self.controls = {
            "Z": widgets.Dropdown(options=ions, value=Z, description="element"),
            "kappa": widgets.IntText(kappa, description="κ"),
            "nucleus": widgets.Dropdown(options=elements.MODELS, description="nucleus"),
            "rms_fm": widgets.FloatText(step=0.1, description="rms (fm)"),
            "scheme": widgets.Dropdown(options=SCHEMES, description="scheme"),
            "count": widgets.IntSlider(
                count, 10, max(count, 1200), 10, description="elements", **slow
            ),
            "tau_scale": widgets.FloatSlider(
                tau_scale,
                min=min(tau_scale, 0),
                max=max(tau_scale, 2),
                step=0.02,
                description="τ scale",
                **slow,
            ),
            "rule": widgets.Dropdown(options=RULES, description="τ rule"),
            "row": widgets.IntSlider(4, 1, ROWS, description="plot row", **slow),
        }
        self.message, self.table = widgets.HTML(), widgets.HTML()
        # The picture shrinks to leave room for the table, so that both fit under the controls.
        flexible = {"flex": "1 1 360px", "min_width": "0", "max_width": "min(100%, 760px)"}
        self.picture = widgets.Image(layout=flexible | {"object_fit": "contain"})
        self.table.add_class("jp-RenderedHTMLCommon")  # JupyterLab's own table style
        wrap = {"flex_flow": "row wrap", "align_items": "flex-start"}
        self._results = widgets.Box([self.picture, self.table], layout=wrap)
        panel = widgets.Box(list(self.controls.values()), layout=wrap)
        self._box = widgets.VBox([panel, self.message, self._results])
        widgets.dlink(  # another element brings its own radius
            (self.controls["Z"], "value"),
            (self.controls["rms_fm"], "value"),
            lambda Z: round(elements.typical_rms_fm(Z), 2),
        )
        for control in self.controls.values():
            control.observe(self._update, "value")
        self._update()

    def _update(self, _change: Any = None) -> None:
        choices = {name: control.value for name, control in self.controls.items()}
        self.controls["rms_fm"].disabled = choices["nucleus"] == "point"
        self.controls["tau_scale"].disabled = not choices["scheme"].startswith("SUPG")
        self.controls["rule"].disabled = choices["scheme"] != "SUPG, hat"
        self.controls["count"].disabled = choices["scheme"] == "min-max"
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", checks.AccuracyWarning)
                spectrum, fig = view(**choices)
        except ValueError as error:
            self._results.layout.display = "none"
            sentence = f"That choice cannot be solved: {error}."
        else:
            ion = [choices[name] for name in ("Z", "kappa", "nucleus", "rms_fm")]
            self.table.value = levels_table(spectrum, reference_levels(*ion))
            self.picture.value = png(fig)
            self._results.layout.display = "flex"
            found = len(spectrum.energies)
            sentence = f"{spectrum.spurious.sum()} of the lowest {found} levels are spurious."
            sentence += " This mesh holds no more." * (found < ROWS)
            sentence += "".join(dict.fromkeys(f" Note: {warning.message}." for warning in caught))
        self.message.value = f"<b>{html.escape(sentence)}</b>"

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        hint = "The controls appear here when this notebook is run in JupyterLab."
        return {**self._box._repr_mimebundle_(**options), "text/plain": hint}
