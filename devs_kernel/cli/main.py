"""The `devs` command."""

import io
import os
import sys
from contextlib import suppress
from importlib import import_module
from typing import Any, TextIO

import click

from devs_kernel import __version__
from devs_kernel.cli.failures import UNUSABLE
from devs_kernel.cli.output_files import output_files
from devs_kernel.core.errors import suggest
from devs_kernel.files.writing import is_disk_full

_COMMANDS = ("run", "check", "describe", "study", "improve", "schedule", "pypdevs", "examples")


class _Commands(click.Group):
    """The command `x` is the function `x` in the module `cli.x`, which is imported on demand."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            if ctx.resilient_parsing:
                return None
            ctx.fail(f"no command {cmd_name!r}. {suggest(cmd_name, self.list_commands(ctx))}")
        command: click.Command = getattr(import_module(f"devs_kernel.cli.{cmd_name}"), cmd_name)
        return command

    def main(self, *arguments: Any, **options: Any) -> Any:
        """Flush standard output here, where a failure to write it can still be reported."""
        try:
            try:
                return super().main(*arguments, **options)
            finally:
                if sys.stdout is not None and not sys.stdout.closed:
                    sys.stdout.flush()
        except OSError as error:
            if not (is_disk_full(error) or isinstance(error, BrokenPipeError)):
                raise
            if is_disk_full(error):
                with suppress(OSError):
                    click.echo(f"Error: cannot write standard output: {error.strerror}.", err=True)
            for stream in (sys.stdout, sys.stderr):
                _close_if_stuck(stream)
            sys.exit(UNUSABLE if is_disk_full(error) else 1)  # click uses 1 for a closed pipe

    def invoke(self, ctx: click.Context) -> Any:
        """Exit with status 2 if a file was not saved, once the results have been printed."""
        try:
            super().invoke(ctx)
        except click.exceptions.Exit as leaving:
            if leaving.exit_code:
                raise
        finally:
            output_files().name_older_files()
        if output_files().errors:
            raise click.exceptions.Exit(UNUSABLE)


def _close_if_stuck(stream: TextIO) -> None:
    """Close a stream that cannot be flushed, or Python would retry at exit and print the error."""
    try:
        stream.flush()
    except OSError:
        with suppress(OSError):
            stream.close()


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="devs-kernel")
def main() -> None:
    """Write a DEVS model as Python classes, and run it.

    \b
    To begin:
      devs examples demo
      cd demo
      devs run models/traffic_light.py --until 300 --trace

    Exit status: 0 fine, 1 the model failed, 2 unusable input, 130 stopped by Ctrl-C.
    """
    for name in ("stdout", "stderr"):
        if (stream := getattr(sys, name)) is None:  # closed by the shell, or under pythonw
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115
        elif isinstance(stream, io.TextIOWrapper):  # escape what the terminal cannot show
            stream.reconfigure(errors="backslashreplace")
