"""The steps of `diracfem reproduce`: `plan` the runs, `execute`, `publish` and `report` them."""
