# conda env create, then conda activate diracfem. A test keeps this in step with pyproject.toml.
name: diracfem
channels:
  - conda-forge
dependencies:
  - python=3.12  # any from 3.11 on will do, but repo2docker reads only a version after "="
  - numpy>=2.0
  - scipy>=1.15
  - pandas>=2.2.2
  - matplotlib>=3.9
  - papermill>=2.6
  - nbformat>=5.9
  - nbclient>=0.7.3
  - jupyter_client>=8.0.3
  - jupyter_core>=5.3
  - ipykernel>=6.29
  - ipython>=8.18
  - jupyterlab>=4.2
  - ipywidgets>=8.1
  - sphinx>=8.1
  - docutils>=0.20
  - myst-nb>=1.2
  - myst-parser>=4.0
  - sphinx-book-theme>=1.1
  - sphinx-copybutton>=0.5.2
  - sympy>=1.13
  - mpmath>=1.3
  - psutil>=5.9.4
  - pytest>=8.4
  - pytest-xdist>=3.6.1
  - nbval>=0.11
  - pyyaml>=6.0
  - ruff>=0.6
  - mypy>=1.11
  - pip
  - pip:
      - sphinx-mathjax-offline>=0.0.2
      - dukpy>=0.6
      - -e .
