"""How `solve`, `continuum` and `response` sample a potential, so that all find the same features.

scan      samples of V on a geometric grid, finer where V is not smooth, out to where it is finite
panels    V as a polynomial on each of some intervals, which are split until they resolve it
rows      a base class for arrays that have a row for each interval
"""
