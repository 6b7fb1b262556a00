"""`dlba schema`: the JSON Schema with which editors complete and check study files."""

import argparse
import json

from dlba.cli.common import Reply
from dlba.study.schema import Study


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Save it with `dlba schema > study.schema.json`. Most editors then use it for a study "
        "whose first line is `# yaml-language-server: $schema=study.schema.json`."
    )


def execute(arguments: argparse.Namespace) -> Reply:
    schema = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **Study.model_json_schema(),
    }
    return Reply(schema, json.dumps(schema, indent=2))
