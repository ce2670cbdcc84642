"""Takes the rounds of a cell space in machine code. It contains no rule, so it compiles once."""
