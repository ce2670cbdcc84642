"""A full disk, and a file that another program holds open as on Windows."""

import io
import os
import sys
from contextlib import contextmanager

import pytest

from devs_kernel.files import destination

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs links, pipes and permissions")


@contextmanager
def disk_of(size):
    """No file can grow past that many bytes."""
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    as_before, sys.dont_write_bytecode = sys.dont_write_bytecode, True  # or it could be cut short
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        sys.dont_write_bytecode = as_before


def hold(monkeypatch, name, *, seen_early=True):
    """The file can be read, but not replaced. If `seen_early`, it cannot be opened to write."""

    def barring(function, is_barred):
        def attempt(*arguments, **keywords):
            if is_barred(*arguments):
                raise PermissionError(13, "Access is denied")
            return function(*arguments, **keywords)

        return attempt

    def is_it(path):
        return os.path.basename(str(path)) == name

    monkeypatch.setattr(destination, "_PAUSES", (0,))
    monkeypatch.setattr(os, "replace", barring(os.replace, lambda old, new: is_it(new)))
    if seen_early:
        low = barring(os.open, lambda path, flags, *_: is_it(path) and flags & os.O_WRONLY)
        high = barring(io.open, lambda path, mode="r", *_: is_it(path) and mode[0] != "r")
        monkeypatch.setattr(os, "open", low)
        monkeypatch.setattr(io, "open", high)
