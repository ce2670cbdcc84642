"""Traces: a probe on each traced atomic creates events, and a writer stores or prints them."""
