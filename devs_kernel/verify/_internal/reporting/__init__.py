"""Turns a fault into a finding, with its message, trace table and reproducing test."""
