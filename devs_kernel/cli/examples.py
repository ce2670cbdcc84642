"""`devs examples`."""

from pathlib import Path

import click

import devs_kernel
from devs_kernel.cli.failures import UNUSABLE, reporting
from devs_kernel.cli.options import json_option
from devs_kernel.cli.printing import print_json
from devs_kernel.core.errors import InputError, listing
from devs_kernel.files.writing import write_file

_FOLDERS = ("models", "cell_rules", "experiments")


def _originals() -> dict[Path, Path]:
    """Map each example's path in a copy to its file. An editable install has it in the checkout."""
    package = Path(devs_kernel.__file__).parent
    home = package / "_examples" if (package / "_examples/models").is_dir() else package.parent
    return {
        file.relative_to(home): file
        for folder in _FOLDERS
        for file in sorted((home / folder).rglob("*"))
        if file.is_file() and "__pycache__" not in file.parts
    }


@click.command(short_help="Copy out the model base and the experiments.")
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@click.option("--force", is_flag=True, help="Replace files in DIR that differ from the examples.")
@json_option
def examples(folder: Path, force: bool, as_json: bool) -> None:
    """Copy the model base and the experiments into DIR, ready to run from there.

    If that would replace a file that you have changed, nothing is copied.
    """
    with reporting(UNUSABLE, as_json):
        copies = {folder / place: file.read_bytes() for place, file in _originals().items()}
        changed = [str(p) for p, data in copies.items() if p.is_file() and p.read_bytes() != data]
        if changed and not force:
            raise InputError(
                f"these files differ from the examples: {listing(changed)}. "
                "Choose another folder, or replace them with --force."
            )
        for path, data in copies.items():
            write_file(data, path)
    if as_json:
        print_json({"folder": str(folder), "files": [str(path) for path in copies]})
    else:
        click.echo(
            f"Copied {len(copies)} files to {folder}. From that folder, try:\n"
            "  devs run models/traffic_light.py --until 300 --trace\n"
            "  devs run models/home_building.py --set first_pass=0.25\n"
            "  python -m experiments.workflow"
        )
