"""Loads the model that a TARGET names, from a Python, CD++, Vensim or XMILE file."""
