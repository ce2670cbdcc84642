"""Turns an exception into a message and an exit status."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

import click

from devs_kernel.cli.output_files import output_files
from devs_kernel.cli.printing import print_json
from devs_kernel.core.errors import CompileError, InputError, ModelError
from devs_kernel.core.tracebacks import error_message
from devs_kernel.files.writing import OutputError, is_disk_full

FAILED, UNUSABLE, INTERRUPTED = 1, 2, 130


@contextmanager
def reporting(status: int, as_json: bool = False) -> Iterator[None]:
    """End the command with `status` if the block raises; unusable input is always status 2."""
    try:
        yield
    except (BrokenPipeError, click.ClickException, click.exceptions.Exit):
        raise
    except KeyboardInterrupt as error:
        output_files().report_failure(error_message(error), of_the_model=False)
        _stop(error_message(error), INTERRUPTED, as_json)
    except (Exception, SystemExit) as error:
        if is_disk_full(error):  # met by a `print`, or by a file that the model opened itself
            advice = "A disk is full, which is no fault of the model. Make room, and run it again."
            _stop(f"{advice}\n{error_message(error)}", UNUSABLE, as_json)
        if not isinstance(error, OutputError):
            is_mistake = is_refusal(error) and isinstance(error, InputError | CompileError)
            output_files().report_failure(error_message(error), of_the_model=not is_mistake)
        _stop(error_message(error), UNUSABLE if is_refusal(error) else status, as_json)


def is_refusal(error: BaseException) -> bool:
    """Whether the input was unusable. An error with a note came from a running model instead."""
    return isinstance(error, InputError | ModelError) and not hasattr(error, "__notes__")


def _stop(message: str, status: int, as_json: bool) -> NoReturn:
    click.echo(f"Error: {message}", err=True)
    if as_json:
        print_json({"error": message})
    raise click.exceptions.Exit(status)
