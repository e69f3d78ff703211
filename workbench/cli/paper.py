"""The command for the paper's figures."""

from argparse import Namespace
from typing import Any

import workbench as wb

from .options import add_command
from .output import print_lines


def figures(arguments: Namespace) -> None:
    """Write the paper's figures as HTML, CSV, SVG and PDF."""
    print_lines(*map(str, wb.save_paper_figures(arguments.out)))


def add_commands(commands: Any) -> None:
    add = add_command(commands, "figures", figures).add_argument
    add("--out", default="figures", metavar="DIR", help="the folder to write to (figures)")
    add("--no-cache", action="store_true", help="neither read nor write the cache on disk")
