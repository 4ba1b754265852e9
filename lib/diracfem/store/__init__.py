"""Where a notebook's results go, and how they are kept. docs/notebooks.md gives the rules.

A run's `origin` is the `notebook` that it comes from, whose `parameters` have the values that
`assignments` follows. These make its `record`. `results` chooses the folder, keeps any result that
would be replaced, and writes in one `transaction`. `legacy` has what older releases need.
"""
