"""`vnskmed calibrate`."""

from typing import Any

import click

from vnskmed.cli.options import Command
from vnskmed.cli.run import run, running_options


@click.command("calibrate", cls=Command)
@click.option("--quick", is_flag=True, help="16 settings on 3 data sets, instead of 192 on 7.")
@running_options
def command(quick: bool, **options: Any) -> None:
    """Repeat the paper's calibration of VNSKMED. The same command resumes."""
    run("calibration-quick" if quick else "calibration", **options)
