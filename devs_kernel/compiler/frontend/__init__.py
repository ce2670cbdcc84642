"""The front end: from Python functions to numba source.

    read       sources.py finds a function's syntax tree, and checks it against the loaded code
    infer      infer.py finds the types, defined in types.py, from values and annotations
    translate  statements.py, expressions.py and calls.py emit lines into a `Frame`, or refuse
    repeat     module.py does so again until no type changes

Every value is taken apart into words: ints, floats, bools and addresses. So numba sees only
scalars, and has no typing error left to find.
"""
