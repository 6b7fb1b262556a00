"""`dlba schema`: the JSON Schema with which editors complete and check study files."""

import argparse
import json
from typing import Any

from dlba.cli.common import Reply
from dlba.study.schema import Study

_DIALECT = "https://json-schema.org/draft/2020-12/schema"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Save it with `dlba schema > study.schema.json`. Most editors then use it for a study "
        "whose first line is `# yaml-language-server: $schema=study.schema.json`."
    )


def execute(arguments: argparse.Namespace) -> Reply:
    schema = {"$schema": _DIALECT, **_with_numbers_as_names(Study.model_json_schema())}
    return Reply(schema, json.dumps(schema, indent=2))


def _with_numbers_as_names(schema: Any) -> Any:
    """An editor sees a number where a study names node 12, and must not mark it as wrong."""
    if isinstance(schema, list):
        return list(map(_with_numbers_as_names, schema))
    if not isinstance(schema, dict):
        return schema
    if schema.get("type") == "string" and not schema.keys() & {"enum", "const"}:
        return {**schema, "type": ["string", "number"]}
    return {key: _with_numbers_as_names(value) for key, value in schema.items()}
