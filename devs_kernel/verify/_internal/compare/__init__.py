"""`compare` tests a model differentially against a reference model."""
