"""The proof that a schedule does what its circuit does: `check.py` has the steps, in order.

It takes the matrices of gates from `axes`, and the gates that a step's axis stands for. It shares nothing else with the
rewriting or the search, so that a mistake of theirs is not made again here.
"""
