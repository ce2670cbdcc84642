"""Loads the model that a TARGET names, from a Python, CD++, Vensim or XMILE file.

The modules `source_locations` and `source_literals` read the source code of a loaded model.
"""
