"""The implementation of `verify`, with a folder for each job. Nothing in it is public."""
