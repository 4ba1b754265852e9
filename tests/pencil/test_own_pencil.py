"""`lowest_eigenpairs` solves matrices of the user's."""

import numpy as np
import pytest
from scipy.linalg import eigh
from scipy.sparse import coo_matrix, csc_array, eye_array, lil_array

from diracfem import lowest_eigenpairs

EYE = np.eye(3)


@pytest.mark.parametrize("seed", range(40))
def test_a_small_dense_pencil_in_any_format(seed):
    rng = np.random.default_rng(seed)
    n = [1, 2, 3, 5, 17, 40, 90][seed % 7]
    A, root = rng.standard_normal((2, n, n))
    A, B = A + A.T, root @ root.T + n * np.eye(n)
    form = [np.asarray, np.ndarray.tolist, coo_matrix, csc_array, lil_array][seed % 5]
    bottom, top = rng.uniform(-3, 0), rng.uniform(0, 3)
    E, y = lowest_eigenpairs(form(A), form(B), 1000, bottom, top)
    true = eigh(A, B, eigvals_only=True)
    np.testing.assert_allclose(E, true[(bottom < true) & (true < top)], atol=1e-9)
    np.testing.assert_allclose(A @ y, B @ y * E, atol=1e-7)


@pytest.mark.parametrize("n", [2, 5, 50])
def test_whole_numbers_and_an_empty_interval(n):
    A, B = np.diag(np.arange(1, n + 1)), np.eye(n, dtype=int)
    np.testing.assert_allclose(lowest_eigenpairs(A, B, 2, 0, 9)[0], [1, 2])
    E, y = lowest_eigenpairs(A, B, 2, -5, 0)
    assert (E.shape, y.shape) == ((0,), (n, 0))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((EYE[:2], EYE, 1, 0, 2), "A must be a square matrix"),
        ((EYE, None, 1, 0, 2), "B must be a square matrix"),
        ((1j * EYE, EYE, 1, 0, 2), "A must be a square matrix of real numbers"),
        ((EYE, np.eye(2), 1, 0, 2), "one shape"),
        ((np.nan * EYE, EYE, 1, 0, 2), "A must be finite"),
        ((EYE, np.diag([1, 0, 1]), 1, 0, 2), r"B\[1, 1\] is 0"),
        ((EYE, EYE, 0, 0, 2), "count must be a whole number"),
        ((EYE, EYE, 1, -np.inf, 2), "bottom must be a finite number"),
        ((EYE, EYE, 1, 2, 0), "top must be greater than bottom"),
        ((eye_array(10**5), eye_array(10**5), 1000, 0, 2), "ask for 300 at most"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        lowest_eigenpairs(*arguments)


@pytest.mark.parametrize("diagonal", [[1] * 3, [0] * 3, [1, 1, 2, 2, 3], [1] * 40 + [2] * 40])
def test_a_repeated_eigenvalue_is_found_at_least_once(diagonal):
    E, _ = lowest_eigenpairs(np.diag(diagonal), np.eye(len(diagonal)), 100, -1, 5)
    assert set(E.round(9)) == set(diagonal)
