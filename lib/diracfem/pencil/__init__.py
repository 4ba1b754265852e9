"""The paper's method. A *pencil* is the pair of matrices in the eigenvalue problem A y = E B y.

Five files hold it, in this order: `mesh`, `bases`, `schemes`, `eigen` and `levels`.

    mesh → basis → weak form → pencil (A, B) → eigenvalues → Spectrum

The others are ours. `boundary` continues the solution to the origin, `expansion` evaluates the
eigenfunctions, `marks` finds the spurious ones, and `count` checks the labels of the rest.
"""

from .bases import Basis, Cloud, Hat, Hermite
from .eigen import lowest_eigenpairs
from .levels import pencil_spectrum
from .mesh import coulomb_mesh, exponential_mesh, two_part_mesh
from .schemes import SUPG, Galerkin, Scheme, assemble
