"""The compiled engine: a model's own classes, translated by `compiler` and run as machine code.

`program` translates a model, `image` loads its state, and `driver` runs `kernel` on that. `engine`
offers this to `Simulation`, and `rerun` to studies and searches.

A check that fails in machine code only stops the run. The engine then goes back to the start of
that step and takes it in Python, so the error is Python's own, with the user's traceback.
"""
