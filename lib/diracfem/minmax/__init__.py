"""The accurate solver: min-max finite elements, refined until an error estimate is met.

`survey` guesses a domain and a mesh, `space` holds the trial functions, `form` finds the levels
in that space, and `adapt` estimates their errors and refines.
"""

from .adapt import MinMax, minmax_spectrum

__all__ = ["MinMax", "minmax_spectrum"]
