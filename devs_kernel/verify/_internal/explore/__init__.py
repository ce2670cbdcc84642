"""`explore` is an explicit-state model checker for finite models."""
