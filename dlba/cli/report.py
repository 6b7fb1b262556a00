"""`dlba report`: the results as one HTML page that needs no network."""

import argparse
from pathlib import Path

from dlba.cli.common import Reply
from dlba.cli.output import replacing
from dlba.errors import InputError
from dlba.report.page import page
from dlba.results.reader import load


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a results file, even during a run")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="PAGE",
        help="the page to write (default: FILE with the ending .html)",
    )


def execute(arguments: argparse.Namespace) -> Reply:
    results = load(arguments.file)
    output = arguments.output or arguments.file.with_suffix(".html")
    if output.is_file() and output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{output} is no page, and would be lost. Give a name that ends in .html.")
    with replacing(output, results) as spare:
        size = spare.write_bytes(page(results).encode(errors="replace"))
    text = f"Wrote {output} ({size / 1e6:.1f} MB). Open it in a browser."
    return Reply({"file": output, "bytes": size}, text)
