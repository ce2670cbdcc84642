"""The formal description of a model.

`folding` groups the repeated components of a hierarchy. `tuples` extracts the DEVS tuples, with
the functions' text from `source_code`, and `formats` writes them as text, Markdown or LaTeX.
"""
