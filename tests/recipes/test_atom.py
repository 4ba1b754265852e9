"""The recipe `atom`. nbval checks uranium, and `make sweep` every element."""

import re

import numpy as np
import pandas as pd
import pytest

import atoms
from diracfem import (
    AccuracyWarning,
    FermiNucleus,
    PointNucleus,
    UniformNucleus,
    elements,
    read_potential,
    solve,
)
from diracfem.recipes import atom as recipe
from diracfem.runner import publish
from diracfem.store.project import PROJECT

NEON = {-1: [2, 2], 1: [2], -2: [4]}


def filled(text):
    return recipe.occupations(recipe.parse(text))


@pytest.mark.parametrize("Z", [1, 26])
def test_the_total_and_the_levels_are_the_published_ones(Z):
    assert 0 < atoms.check(Z)[2] < 1e-7


@pytest.mark.parametrize("Z", [2, 10, 36, 79, 92])
def test_the_tolerance_is_met_by_the_total_and_every_level_in_one_step(Z):
    atom = atoms.converge(Z, tolerance=1e-6)
    assert recipe.distances(Z, atom).max() < 1e-6
    assert len(atom.steps) == 1


def test_the_hartree_potential_is_that_of_hydrogens_density():
    grid = recipe.Grid(120, 50)
    r = grid.r[grid.r > 1e-3]
    found = grid.hartree(4 * grid.r**2 * np.exp(-2 * grid.r))[-len(r) :]
    assert found == pytest.approx(1 / r - (1 + 1 / r) * np.exp(-2 * r), abs=1e-10)


def test_chi_is_the_derivative_of_the_density():
    grid = recipe.Grid(120, 50)
    V, bump = -10 / grid.r, 1e-4 * np.exp(-grid.r)
    (up, chi), (down, _) = (
        recipe.basis_density(grid, V + sign * bump, -1, [2, 1], 10, 1e4) for sign in (1, -1)
    )
    assert chi @ bump == pytest.approx((up - down) / 2, abs=1e-3 * abs(up - down).max())


def test_a_step_that_makes_things_worse_is_halved():
    start = recipe.newton(PointNucleus(70), filled("[Yb]"), 137.036, 50)
    assert max(np.diff(start.changes)) > 0 and start.changes[-1] < 1e-4


def test_the_check_does_not_rely_on_the_small_basis(monkeypatch):
    def fail(*_):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(recipe.small_basis, "basis_density", fail)
    assert recipe.distances(2, atoms.converge("He", tolerance=1e-6)).max() < 1e-6


# From a separate loop over `solve`, which meets the published uranium to 3e-9.
@pytest.mark.parametrize(
    ("element", "charge", "configuration", "total"),
    [
        ("Na", None, "[Ne] 4s1", -161.4901886),
        ("Ca", 1, "", -678.0421863),
        ("Fe", 3, "", -1267.0247737),
        ("Ne", 0.5, "1s1.5 2s2 2p6", -112.7307240),
    ],
)
def test_ions_and_other_configurations(element, charge, configuration, total):
    assert atoms.converge(element, charge, configuration).total == pytest.approx(total, abs=1e-7)


def test_a_configuration_as_nist_writes_it_gives_its_ion():
    atom = atoms.converge("Fe", None, "[Ar].3d6.(5D).4s", tolerance=1e-6)
    assert atom.total == pytest.approx(-1268.89973, abs=1e-5)


def test_every_nist_configuration_is_the_default_and_has_its_electrons():
    listed = recipe.nist_configurations()
    assert len(listed) == 5847
    assert all((Z, count) in listed for Z in range(1, 104) for count in range(1, Z + 1))
    shells = {text: recipe.parse(text) for text in set(listed.values())}
    assert all(sum(shells[text].values()) == count for (_, count), text in listed.items())
    for (Z, count), text in list(listed.items())[::23]:
        assert recipe.choose_shells(Z, Z - count) == shells[text]


def test_every_ion_has_its_number_of_electrons():
    for Z in range(1, 119):
        for charge in {-2, -0.5, 0, Z // 2, Z - 1}:
            assert sum(recipe.choose_shells(Z, charge).values()) == Z - charge


@pytest.mark.parametrize(
    ("element", "charge", "configuration"),
    [
        ("Cr", 0, "[Ar] 3d5 4s1"),
        ("Pd", 0, "[Kr] 4d10"),
        ("Pu", 0, "[Rn] 5f6 7s2"),
        ("Cm", 0, "[Rn] 5f7 6d1 7s2"),
        ("Lr", 0, "[Rn] 5f14 7s2 7p1"),
        ("Og", 0, "[Rn] 5f14 6d10 7s2 7p6"),
        ("Fe", 2, "[Ar] 3d6"),
        ("Ga", 1, "[Ar] 3d10 4s2"),
        ("Eu", 3, "[Xe] 4f6"),
        ("Yb", 3, "[Xe] 4f13"),
        ("U", 4, "[Rn] 5f2"),
        ("U", 32, "[Pd] 4f14"),
        ("Pb", 22, "[Pd] 4f13 5s"),
        ("Yb", 23, "[Kr] 4d10 4f"),
        ("Yb", 23.5, "[Kr] 4d10 4f0.5"),
        ("Ni", 1, "[Ar] 3d9"),
        ("Ni", 0.5, "[Ar] 3d8 4s1.5"),
        ("U", 1, "[Rn] 5f3 7s2"),
        ("Fl", 2, "[Rn] 5f14 6d10 7s2"),
        ("Cu", -1, "[Ar] 3d10 4s2"),
    ],
)
def test_the_ground_configuration(element, charge, configuration):
    Z = elements.atomic_number(element)
    assert recipe.choose_shells(Z, charge) == recipe.parse(configuration)


@pytest.mark.parametrize(
    "text",
    [
        "1s2 2s2 2p6",
        "1s2,2s2, 2p6",
        "1s2.2s2.2p6.",
        "1s2; 2p6; 2s2",
        "1s22s22p6",
        "1S2 2S2 2P6",
        "1s²2s²2p⁶",
        "1s^2 2s^2 2p^6",
        "$1s^{2}2s^{2}2p^{6}$",
        "1s(2)2s(2)2p(6)",
        "(1s)2 (2s)2 (2p)6",
        "1s2.0.2s2.0.2p6.0",
        " [ne] ",
        "[He].2s2.2p6",
        "[He]2s1/2^2 2p1/2^2 2p_{3/2}^4",
    ],
)
def test_neon_as_people_type_it(text):
    assert filled(text) == NEON


@pytest.mark.parametrize(
    ("text", "shells"),
    [
        ("1s2p", {"1s": 1, "2p": 1}),
        ("1s.2s", {"1s": 1, "2s": 1}),
        ("4f145d106s", {"4f": 14, "5d": 10, "6s": 1}),
        ("1s1.5.2s0.25", {"1s": 1.5, "2s": 0.25}),
        ("1s2.10s1", {"1s": 2, "10s": 1}),
        ("1s2 12s", {"1s": 2, "12s": 1}),
        ("2p3/2^3 3d5/2", {"2p3/2": 3, "3d5/2": 1}),
    ],
)
def test_where_one_shell_ends_and_the_next_begins(text, shells):
    assert recipe.parse(text) == shells


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("[Ar].3d6.(5D).4s", "[Ar] 3d6 4s"),
        ("[Ar]3d6(5D)4s a 6D9/2", "[Ar] 3d6 4s"),
        ("[Ar] 3d⁶(⁵D)4s ⁶D₉/₂", "[Ar] 3d6 4s"),
        ("$[Ar]3d^6(^5D)4s ^6D_{9/2}$", "[Ar] 3d6 4s"),
        ("[Ar] 3d6 (a 3F) 4s", "[Ar] 3d6 4s"),
        ("[Xe].4f13.(2F*<7/2>).5d<3/2>.6s2", "[Xe] 4f13 5d3/2^1 6s2"),
        ("[Ar].3d6.4s2 5D4", "[Ar] 3d6 4s2"),
        ("[Ar].3d6.4s2.5D", "[Ar] 3d6 4s2"),
        ("[Ar] 3d7 4F", "[Ar] 3d7"),
        ("[Ar] 3d5 6S", "[Ar] 3d5"),
        ("[Ar].3d6.(5D).4s.4p.(3P*) z 7D* 5", "[Ar] 3d6 4s 4p"),
        ("[Xe].4f7.(8S°).5d.6s2 9D°2", "[Xe] 4f7 5d 6s2"),
        ("[Rn].5f3.(4I*<9/2>).6d.7s2 5L*<6>", "[Rn] 5f3 6d 7s2"),
        ("1s2.2s2.2p5.(2P*<3/2>).3s 2[3/2]* 2", "1s2 2s2 2p5 3s"),
        ("[Hg].6p2 (1/2,1/2)0", "[Hg] 6p2"),
        ("1s2 2s2 2p 2Po", "1s2 2s2 2p"),
        ("1s2 2s2 2p6 1S0", "[Ne]"),
        ("[Xe] 6S", "[Xe] 6s"),
        ("[AR] 3D5 6S", "[Ar] 3d5 6s"),
        ("(1S)2 (2S)", "1s2 2s"),
        ("(1S)2 2S2", "1s2 2s2"),
        ("[Ar] 3d6 4S2", "[Ar] 3d6 4s2"),
    ],
)
def test_terms_are_skipped_and_capital_shells_are_kept(text, plain):
    assert recipe.parse(text) == recipe.parse(plain)


@pytest.mark.parametrize(
    "text",
    [
        "[Ar] 3d5 4S",
        "1s2 2S",
        "[Ar] 3d6 5D 4s",
        "[Ar] 3d6 5D4 4s",
        "[AR].3D6.(5D).4S",
        "[AR]3D6(5D)4S",
    ],
)
def test_a_capital_that_may_be_either_is_refused(text):
    with pytest.raises(ValueError, match="ambiguous"):
        recipe.parse(text)


@pytest.mark.parametrize(
    ("shell", "count", "terms"),
    [("2p", 2, "1S 1D 3P"), ("2p", 3, "2P 2D 4S"), ("3d", 3, "2P 2D 2F 2G 2H 4P 4F")],
)
def test_the_terms_of_a_shell_are_the_textbook_ones(shell, count, terms):
    tried = [f"{spin}{letter}" for spin in range(7) for letter in "SPDFGHI"]
    assert [term for term in tried if recipe.has_term({shell: count}, term)] == terms.split()


def test_a_configuration_without_its_closed_shells_is_not_taken_silently():
    with pytest.warns(AccuracyWarning, match="no 1s, and makes an ion of charge 18"):
        assert recipe.choose_shells(26, None, "3d6.4s2") == {"3d": 6, "4s": 2}
    assert recipe.choose_shells(26, 18, "3d6.4s2") == {"3d": 6, "4s": 2}
    with pytest.raises(ValueError, match="put any closed ones first"):
        recipe.choose_shells(26, 0, "3d6.4s2")


def test_an_empty_shell_below_an_occupied_one_stays_empty():
    assert filled("[Ne] 4s1") == filled("[Ne] 3s0 4s1") == NEON | {-1: [2, 2, 0, 1]}
    assert filled("3p3/2^3") == {-2: [0, 3]}


@pytest.mark.parametrize(
    ("charge", "configuration", "message"),
    [
        (None, "1s3", "1s holds 2 electrons at most, not 3"),
        (None, "2p1/2^3", "2p1/2 holds 2 electrons at most"),
        (None, "2p5/2", "needs a j that fits it"),
        (None, "2d1", "n must be over l"),
        (None, "21s", "20 at most"),
        (None, "[Ne] 2p1", "2p twice"),
        (None, "2p2 2p3/2", "twice"),
        (None, "[Xx] 3s", "cannot read"),
        (None, "1s-1", "cannot read"),
        (None, "1s1,5", "cannot read"),
        (None, ",", "not 0"),
        (None, "1s0", "not 0"),
        (None, "[Ar]", "up to 13 electrons, not 18"),
        (0, "[Ne]", "holds 10 electrons, but Z = 11 with charge = 0 has 11"),
        (1, "[Ne] 3s", "holds 11 electrons"),
        (11, "", "less than 11"),
        ("3+", "", "charge must be a number"),
        (True, "", "charge must be a finite number"),
        (np.nan, "", "charge must be a finite number"),
    ],
)
def test_a_bad_configuration_is_refused(charge, configuration, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        recipe.choose_shells(11, charge, configuration)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"nucleus": lambda r: -2 / r}, "nucleus must be a model"),
        ({"nucleus": PointNucleus(140)}, "a point charge needs Z < c"),
        ({"shells": "1s2"}, "shells must be a dict"),
        ({"shells": {}}, "more than 0"),
        ({"shells": {"1s": -1, "2s": 2}}, "electrons in 1s must be at least 0"),
        ({"shells": {"1s": np.nan}}, "must be a finite number"),
        ({"shells": {"s": 1}}, "must look like 3d"),
        ({"shells": {"2p": 6}}, "up to 4 electrons"),
        ({"c": 0}, "c must be greater than 0"),
        ({"c": 1}, "a point charge needs Z < c"),
        ({"tolerance": 0}, "tolerance must be from"),
        ({"limit": 0}, "limit must be a whole number"),
        ({"wall": 1}, "wall must be from"),
    ],
)
def test_a_bad_argument_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        recipe.self_consistent(**{"nucleus": PointNucleus(2), "shells": {"1s": 2}} | arguments)


@pytest.mark.parametrize("Z", [0, 119, 2.5, "Fe"])
def test_there_are_shells_only_for_the_elements(Z):
    with pytest.raises(ValueError, match="Z must be"):
        recipe.choose_shells(Z)


def warnings_of(*arguments, **options):
    with pytest.warns(AccuracyWarning) as caught:
        atom = atoms.converge(*arguments, **options)
    assert {warning.filename for warning in caught} == {atoms.__file__}  # the caller's line
    return atom, [str(warning.message) for warning in caught]


def test_a_level_that_only_the_wall_holds_is_unbound():
    _, messages = warnings_of("Cl", -1, tolerance=1e-6)
    assert messages[-1] == "3p3/2 is unbound: only the wall holds it, at +0.0051 Ha."
    _, (message,) = warnings_of("He", 0, "1s2 3d3/2^0")
    assert message.startswith("3d3/2 is unbound")


def test_a_level_that_the_wall_lifts_above_zero_is_still_bound():
    atom, messages = warnings_of("He", 1, "12s", tolerance=1e-3)
    assert atom.table["energy"].max() > 0
    assert messages[-1].startswith("12s1/2 is bound, but")


@pytest.mark.parametrize(("element", "wall"), [("Li", 18), ("Ar", 10)])
def test_the_warning_about_the_wall_covers_every_level_and_the_total(element, wall):
    near, (message,) = warnings_of(element, wall=wall, tolerance=1e-6)
    far = atoms.converge(element, tolerance=1e-6)
    moved = max(abs(near.table["energy"] - far.table["energy"]).max(), near.total - far.total)
    assert moved < float(re.search(r"energies by (\S+) Ha", message)[1]) < 5 * moved


def test_the_grid_is_refined_for_the_cusp_of_an_excited_level():
    loose, tight = (atoms.converge("H", None, "2s", tolerance=value) for value in (1e-4, 1e-6))
    finest = atoms.converge("H", None, "2s", tolerance=1e-7).table["energy"]
    assert len(loose.grid.r) < len(tight.grid.r)
    assert abs(tight.table["energy"] - finest).max() < 1e-6
    assert 1e-6 < abs(loose.table["energy"] - finest).max() < 1e-4


def test_a_tolerance_that_the_grid_cannot_meet_gives_a_warning():
    with pytest.warns(AccuracyWarning, match="energies may be off"):
        recipe.self_consistent(PointNucleus(137), {"1s": 2}, tolerance=1e-3)


def test_a_loop_that_does_not_converge_says_so():
    with pytest.raises(RuntimeError, match=r"no convergence in 1 steps: W still .* Ha\.$"):
        atoms.converge("H", limit=1)


def test_a_negative_ion_that_does_not_converge_says_why():
    with pytest.raises(RuntimeError, match=r"1s1/2 rises to .* unbound.* repel itself"):
        atoms.converge("H", -1, limit=25)


def test_an_extended_nucleus_lifts_the_total_as_perturbation_theory_says():
    ball, point = UniformNucleus(4, rms_fm=2.5), PointNucleus(4)
    small, large = (recipe.self_consistent(V, {"1s": 2}) for V in (point, ball))
    spectrum = small.steps[-1].spectra[-1]
    shift = 2 * spectrum.expectation(lambda r: ball(r) - point(r), kinks=ball.kinks)[0]
    assert large.total - small.total == pytest.approx(shift, rel=5e-3)


def test_a_heavy_extended_nucleus_starts_from_the_small_basis_too():
    shells = recipe.choose_shells(92, 82)
    atom = recipe.self_consistent(FermiNucleus(92, rms_fm=5.8571), shells, tolerance=1e-6)
    assert atom.start.changes[-1] < 1e-4 and len(atom.steps) <= 3


def test_the_terminal_shows_the_result_the_radius_and_an_unbound_level(tmp_path, capsys):
    publish.reproduce(["atom"], tmp_path, ["element=Cl", "charge=-1", "model=fermi"])
    out, err = capsys.readouterr()
    assert "warning: atom: 3p3/2 is unbound" in err
    assert "Cl: total energy -460.02" in out and "3p" in out and "No radius was given" in out


def test_a_configuration_arrives_from_the_command_line(tmp_path):
    publish.reproduce(["atom"], tmp_path, ["element=Na", "configuration=[Ne] 4s1"])
    (saved,) = tmp_path.rglob("atom_total.csv")
    assert pd.read_csv(saved)["total_energy"][0] == pytest.approx(-161.4901886, abs=1e-7)


def test_the_saved_potential_gives_the_saved_levels():
    table = read_potential(PROJECT / "data/atom_potential.csv", Z=92)
    found = solve(table, -1, 7, c=137.0359895)
    saved = pd.read_csv(PROJECT / "data/atom.csv").set_index("label")["energy"]
    assert found.energies == pytest.approx(saved[found.to_frame()["label"]].to_numpy(), abs=1e-6)
