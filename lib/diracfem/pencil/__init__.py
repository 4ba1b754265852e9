"""The paper's method, in reading order: `mesh`, `bases`, `schemes`, `eigen`, `levels`.

mesh → basis → weak form → pencil (A, B) → eigenvalues → Spectrum
"""

from .bases import Basis, Cloud, Hat, Hermite
from .eigen import lowest_eigenpairs
from .levels import pencil_spectrum
from .mesh import coulomb_mesh, exponential_mesh, two_part_mesh
from .schemes import SUPG, Galerkin, Scheme, assemble
