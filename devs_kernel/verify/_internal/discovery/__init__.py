"""Finds the models that `devs check` is to check, and their arguments and inputs."""
