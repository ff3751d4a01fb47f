"""The check of each cell against the rest of its row, its groups and its neighbours in time.

It compares two likelihoods of the cell's value: under the law of a table without mistakes, and
under a mixture of slips that lead from a plausible true value to this one. `examination.examine` is
the entry, and `fitting.fit_error_model` learns the rates of the slips.
"""
