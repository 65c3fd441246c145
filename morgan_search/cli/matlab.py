"""The command `matlab`."""

from pathlib import Path

import click


@click.command()
def matlab() -> int:
    """Print the folder to add to the path of MATLAB or Octave.

    It gives morgan.design and morgan.solve, which take ss, tf and zpk models.
    """
    package = Path(__file__).resolve().parents[1]
    installed = package / "matlab"
    click.echo(installed if installed.is_dir() else package.parent / "matlab")
    return 0
