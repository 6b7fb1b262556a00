"""One message, with its file and line, from everything that the schema found wrong."""

import re
from pathlib import Path

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from dlba.errors import InputError
from dlba.study.document import Items, Node, Place, Scalar, Table
from dlba.study.values import Steps, dotted

_KEY = re.compile(r"(problem|uncertainty|optimizer|solver|balancer)\.[^\s:,]{1,60}")


def explained(error: ValidationError, root: Node) -> InputError:
    fault = _most_telling(error.errors())
    steps, place, node = _located(fault["loc"], root)
    if fault["type"] == "missing" and isinstance(fault["loc"][-1], str):
        return InputError(f"{place}: {dotted(steps)} needs the key {fault['loc'][-1]!r}. Add it.")
    message = fault["msg"].removeprefix("Value error, ").rstrip(".")
    if message.startswith("Input should"):
        found = f", not {node.text}" if isinstance(node, Scalar) else ""
        return InputError(f"{place}: {dotted(steps)} must{message[12:]}{found}.")
    if fault["type"] == "missing":
        message = "the list is too short"
    message = message.replace(" after validation", "").replace("Tuple should", "List should")
    message = message.replace("List should", "the list must")
    return InputError(f"{place}: {dotted(steps)}: {message}." if steps else f"{place}: {message}.")


def placed(error: InputError, root: Node) -> InputError | None:
    """The error with its file and line in front, if it starts with a key of the study."""
    key = _KEY.match(str(error))
    if key is None or Path(key[0]).exists():
        return None
    steps = key[0].split(".")
    # A list's item is numbered, but a number may also be the name of a group.
    location = tuple(each for step in steps for each in _meanings(step))
    return InputError(f"{_located(location, root)[1]}: {error}")


def _meanings(step: str) -> Steps:
    return (int(step), step) if step.isdecimal() else (step,)


def _most_telling(faults: list[ErrorDetails]) -> ErrorDetails:
    """A union reports on all its members, but only the one that the user meant is of use.

    Kinds and keys were checked before, so a member that objects to those is another one.
    """
    others = {fault["loc"][:-1] for fault in faults if fault["type"] == "extra_forbidden"}

    def is_beside_the_point(fault: ErrorDetails) -> bool:
        inside = any(fault["loc"][: len(other)] == other for other in others)
        return inside or fault["type"].endswith(("_type", "_parsing", "literal_error"))

    return min(faults, key=is_beside_the_point)


def _located(location: Steps, root: Node) -> tuple[Steps, Place, Node]:
    """Follow the steps that the study holds; the others name members of unions."""
    steps: Steps = ()
    place, node = Place(root.place.source), root
    for step in location:
        if isinstance(node, Table) and isinstance(step, str) and step in node.entries:
            place, node = node.entries[step].place, node.entries[step].value
        elif isinstance(node, Items) and isinstance(step, int) and step < len(node.items):
            node = node.items[step]
            place = node.place
        else:
            continue
        steps = (*steps, step)
    return steps, place, node
