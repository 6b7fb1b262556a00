"""From a tree of text to typed values, as the schema says that each key is to be read."""

import math
import os
import re
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import TypeAlias

from dlba.errors import InputError
from dlba.study.document import DEEPEST, Items, Node, Scalar, Table
from dlba.study.shape import Schema, Shape

Steps: TypeAlias = tuple[str | int, ...]
"""The way from the top of a study to one of its values."""

_NUMBER = re.compile(r"[-+]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_WHOLE = re.compile(r"[-+]?\d+(_\d+)*", re.ASCII)
_THOUSANDS = re.compile(r"\d{1,3}\.\d{3}")
_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def dotted(steps: Steps) -> str:
    return ".".join(map(str, steps)) or "the study"


def suggestion(word: str, known: Sequence[str]) -> str:
    """A sentence that offers the nearest of `known`, or nothing if none is near."""
    folded = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold(), folded, n=1)
    return f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""


def typed(root: Node, top: Shape) -> object:
    """Dictionaries, lists and scalars. Refuses unknown keys and values of the wrong kind."""
    return _Reading(top).value(root, top, ())


class _Reading:
    def __init__(self, top: Shape) -> None:
        self._top = top

    def value(self, node: Node, shape: Shape, steps: Steps) -> object:
        if len(steps) > DEEPEST:
            raise InputError(f"{node.place}: aliases nest more than {DEEPEST} deep. Use fewer.")
        if isinstance(node, Scalar):
            return _scalar(node, shape, steps)
        if isinstance(node, Items) and shape.only("array"):
            return self._list(node, shape, steps)
        if isinstance(node, Table) and shape.only("object"):
            return self._table(node, shape.only("object"), steps)
        found = "a list" if isinstance(node, Items) else "keys with values"
        raise InputError(f"{node.place}: {dotted(steps)} must be {shape.describe()}, not {found}.")

    def _list(self, node: Items, shape: Shape, steps: Steps) -> list[object]:
        values = [
            self.value(item, shape.at_item(index), (*steps, index))
            for index, item in enumerate(node.items)
        ]
        scalars = [item.text for item in node.items if isinstance(item, Scalar)]
        is_mixed = {type(value) for value in values} == {str, float}
        # Of a list of numbers and a list of names, [S235, 1.10] can only be the second.
        return list(scalars) if is_mixed and len(shape.only("array").forms) > 1 else values

    def _table(self, table: Table, shape: Shape, steps: Steps) -> dict[str, object]:
        fitting = _best_fit(table, shape)
        values = {}
        for key, entry in table.entries.items():
            inner = fitting.at_key(key)
            if not inner:
                raise InputError(f"{entry.place}: {self._unknown(key, shape, fitting, steps)}")
            values[key] = self.value(entry.value, inner, (*steps, key))
        return values

    def _unknown(self, key: str, shape: Shape, fitting: Shape, steps: Steps) -> str:
        if key in shape.keys:
            owners = [form for form in shape.forms if key in form.get("properties", {})]
            tags = " or ".join(f"'{k}: {v}'" for form in owners for k, v in _tags(form).items())
            return f"{dotted(steps)} has the key {key!r} only with {tags or 'other keys'}."
        unknown = f"{dotted(steps)} has no key {key!r}."
        if homes := list(self._top.homes_of(key)):
            return f"{unknown} Did you mean {' or '.join(homes)}? Check the indentation."
        if ":" in key or key.isdecimal():
            return (
                f"{unknown} Put a space after each colon, and write numbers with a decimal point."
            )
        if "\N{NO-BREAK SPACE}" in key:
            return f"{unknown} Replace the line's no-break spaces by ordinary ones."
        return unknown + (
            suggestion(key, fitting.keys) or f" Its keys are {', '.join(fitting.keys)}."
        )


def _best_fit(table: Table, shape: Shape) -> Shape:
    """Of several kinds of table, those that this one's tags, such as its `type`, allow."""
    tagged = [
        form
        for form in shape.forms
        if all(_tag(table, form, key) == word for key, word in _tags(form).items())
    ]
    return shape.among(tagged) or shape


def _tags(form: Schema) -> dict[str, object]:
    return {
        key: inner["const"] for key, inner in form.get("properties", {}).items() if "const" in inner
    }


def _tag(table: Table, form: Schema, key: str) -> object:
    if key not in table.entries:
        return form["properties"][key].get("default")
    value = table.entries[key].value
    return value.text if isinstance(value, Scalar) else None


def _scalar(scalar: Scalar, shape: Shape, steps: Steps) -> object:
    text = scalar.text
    if scalar.is_null:
        return _nothing(scalar, shape, steps)
    if scalar.quoted and shape.allows_text(text):
        return _text(scalar, shape)
    if (number := _number(text, shape)) is not None:
        return number
    if shape.only("boolean") and text.lower() in _truths(shape):
        return _TRUTHS[text.lower()]
    if shape.allows_text(text):
        return _text(scalar, shape)
    if words := [word for word in shape.choices if word.lower() == text.lower()]:
        return words[0]
    raise InputError(
        f"{scalar.place}: {dotted(steps)} must be {shape.describe()}, not {_shown(text)}."
        + (suggestion(text, shape.choices) or _hint(text, shape))
    )


def _nothing(scalar: Scalar, shape: Shape, steps: Steps) -> object:
    if shape.only("null") and shape.keys and not scalar.text:
        # A blank `stress:` reads as if it set the limit, but to YAML it takes it away.
        raise InputError(
            f"{scalar.place}: {dotted(steps)} is blank. Give its keys, or {{}} for their defaults, "
            "or null to do without it."
        )
    if shape.only("null"):
        return None
    if shape.only("object"):
        return {}
    raise InputError(
        f"{scalar.place}: {dotted(steps)} has no value. Give {shape.describe()}, or remove the key."
    )


def _text(scalar: Scalar, shape: Shape) -> str:
    """A path typed on the command line starts from the working folder, as the shell's do."""
    is_path = any(form.get("format") == "path" for form in shape.forms)
    if is_path and scalar.place.line is None and os.path.lexists(scalar.text):
        return str(Path(scalar.text).absolute())
    return scalar.text


def _number(text: str, shape: Shape) -> int | float | None:
    """Always decimal: 010 is ten, and 1:30 is no number."""
    real, whole = shape.only("number"), shape.only("integer")
    if not (real or whole) or not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        return None
    if whole and _WHOLE.fullmatch(text):
        is_name = shape.allows_text(text) and str(int(text)) != text
        return None if is_name else int(text)
    if real:
        return float(text)
    if float(text).is_integer() and not _THOUSANDS.fullmatch(text) and not shape.allows_text(text):
        return int(float(text))
    return None


def _truths(shape: Shape) -> Sequence[str]:
    """Where any text would do, `no` may be a name."""
    return ("true", "false") if shape.allows_text("no") else tuple(_TRUTHS)


def _hint(text: str, shape: Shape) -> str:
    if shape.only("object") and ":" in text:
        return " Put a space after each colon."
    if (shape.only("number") or shape.only("integer")) and re.search(r"\d", text):
        return " Write a number as 2500, 0.25 or 2.1e11: no comma, space, unit or thousands mark."
    return ""


def _shown(text: str) -> str:
    return repr(text if len(text) <= 60 else f"{text[:60]}...")
