import re

import numpy as np
import pytest

from diracfem import AccuracyWarning, elements, exact_energies
from diracfem.paper.explorer import RULES, SCHEMES, Explorer, view


def test_dragging_tau_to_zero_shows_spurious_levels():
    explorer = Explorer(118, -2, 300, 1.0)
    before = bytes(explorer.picture.value)
    assert "spurious" not in explorer.table.value
    explorer.controls["tau_scale"].value = 0
    assert explorer.table.value.count("background") == 3
    assert bytes(explorer.picture.value) != before
    rows = re.findall(r"<td>(.*?)</td>" + r"\s*<td>(.*?)</td>" * 4, explorer.table.value)
    assert rows[3][:2] + rows[3][3:] == ("4", "spurious", "", "")
    row, label, energy, reference, error = rows[4]
    assert (row, label) == ("5", "5p3/2")
    assert float(reference) == pytest.approx(exact_energies(118, -2, 4)[3])
    assert float(error) == pytest.approx(abs(float(energy) / float(reference) - 1), rel=0.1)


def test_an_impossible_choice_gives_a_sentence_and_can_be_undone():
    explorer = Explorer(118, -1, 300, 1.0)
    explorer.controls["Z"].value = 150
    assert "cannot be solved: a point charge needs Z &lt;" in explorer.message.value
    explorer.controls["nucleus"].value = "uniform"
    assert "0 of the lowest" in explorer.message.value


@pytest.mark.parametrize(
    ("scheme", "nucleus"), list(zip(SCHEMES, 2 * elements.MODELS, strict=False))
)
def test_every_scheme_and_nucleus(scheme, nucleus):
    spectrum, _ = view(92, -2, 300, 1.0, scheme, nucleus)
    assert spectrum.energies[0] == pytest.approx(-1089.6114, abs=0.01)


def test_the_potential_rule_mends_hydrogen():
    explorer = Explorer(1, -2, 300, 1.0)
    explorer.controls["rule"].value = "potential"
    assert "0 of the lowest" in explorer.message.value and "-0.12500" in explorer.table.value
    with pytest.warns(AccuracyWarning, match="halfway to the next level"):  # with the paper's tau
        paper, ours = (view(1, -2, 300, 1.0, rule=rule)[0].energies[-1] for rule in RULES)
    assert abs(ours * 338 + 1) < abs(paper * 338 + 1) / 50


def test_another_element_brings_its_own_radius():
    explorer = Explorer(118, -2, 300, 1.0)
    explorer.controls["rms_fm"].value = 7
    explorer.controls["Z"].value = 10
    assert explorer.controls["rms_fm"].value == 3.01


@pytest.mark.parametrize("kappa", [-2, 2, -1])
def test_without_tau_the_ladder_is_galerkins_whole_and_its_spurious_rungs_stand_apart(kappa):
    spectrum, fig = view(118, kappa, 300, 0)
    ladder = fig.axes[0]
    assert [tick.get_text() for tick in ladder.get_xticklabels()] == ["Galerkin, hat", "reference"]
    true, spurious, reference, _ = (np.array(c.get_segments()) for c in ladder.collections)
    assert len(spectrum.energies) == len(reference) == 12 and len(spurious) >= 3
    assert len(true) == (11 if kappa == -1 else 12)  # there one has mixed with a sawtooth
    assert true[-1, 0, 1] == pytest.approx(reference[-1, 0, 1], rel=0.01)
    assert true[..., 0].max() < spurious[..., 0].min()
    assert spurious[..., 0].max() < reference[..., 0].min()


@pytest.mark.parametrize(("count", "tau_scale"), [(30, 0), (50, 0), (300, -1)])
@pytest.mark.filterwarnings("ignore::diracfem.AccuracyWarning")
def test_a_coarse_or_flooded_spectrum_is_still_drawn(count, tau_scale):
    assert view(118, -2, count, tau_scale)[0].spurious.any()


@pytest.mark.parametrize("seed", range(14))
@pytest.mark.filterwarnings("ignore::diracfem.AccuracyWarning")
def test_every_setting_that_is_offered_has_a_plot(seed):
    rng = np.random.default_rng(seed)
    Z, kappa = int(rng.choice([1, 1, 2, 20, 118, 137])), int(rng.choice([-5, -2, -1, 1, 3]))
    count, nucleus = int(rng.choice([10, 20, 30, 300])), elements.MODELS[seed % 4]
    size = round(elements.typical_rms_fm(Z), 2)
    scheme, rule = SCHEMES[seed % len(SCHEMES)], RULES[seed // 7]
    spectrum, fig = view(Z, kappa, count, rng.uniform(0, 2), scheme, nucleus, size, 12, rule)
    assert len(fig.axes[1].lines) == (2 if len(spectrum.energies) else 0)


def test_a_coarse_mesh_shows_the_levels_that_it_has():
    explorer = Explorer(1, -1, 10, 1.0)
    explorer.controls["nucleus"].value = "fermi"
    assert "This mesh holds no more" in explorer.message.value
    assert "1s1/2" in explorer.table.value
