"""YAML as a tree of untyped values, each of which knows where it was written.

Scalars stay text here, because only the schema can tell whether `no` or `1e3` is a name.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

import yaml

from dlba.errors import InputError

DEEPEST = 32
"""Levels of nesting."""
MOST_VALUES = 200_000
"""Keys and values, with every alias counted as the copy that it stands for."""

# Unlike the parser in Python, libyaml's takes a tab after a colon or at the end of a line.
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TEXT_TAG = "tag:yaml.org,2002:str"


@dataclass(frozen=True)
class Place:
    """A line of a file, or with no line, a whole file or an option of the command line."""

    source: str
    line: int | None = None

    def __str__(self) -> str:
        return self.source if self.line is None else f"{self.source}, line {self.line}"


@dataclass(frozen=True)
class Scalar:
    place: Place
    text: str
    quoted: bool = False

    @property
    def is_null(self) -> bool:
        return not self.quoted and self.text in ("", "~", "null", "Null", "NULL")


@dataclass(frozen=True)
class Items:
    place: Place
    items: tuple["Node", ...]


@dataclass(frozen=True)
class Entry:
    """A value, and the place of its key."""

    place: Place
    value: "Node"


@dataclass(frozen=True)
class Table:
    place: Place
    entries: dict[str, Entry]


Node: TypeAlias = Scalar | Items | Table


def parse(text: str, place_of: Callable[[int], Place]) -> Node:
    """The one document in `text`. `place_of` names a line, counted from 1."""
    try:
        return _Composer(text, place_of).document()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, place_of) from None
    except yaml.reader.ReaderError as error:
        found = chr(error.character) if isinstance(error.character, int) else error.character
        line = text.count("\n", 0, max(text.find(found), 0)) + 1
        raise InputError(
            f"{place_of(line)}: YAML does not allow the character {found!r}. Remove it."
        ) from None


class _Composer:
    """Builds the tree as the parser goes, so that a limit is met before any work is spent."""

    def __init__(self, text: str, place_of: Callable[[int], Place]) -> None:
        self._events: Iterator[yaml.Event] = yaml.parse(text, Loader=_LOADER)
        self._place_of = place_of
        self._anchors: dict[str, tuple[Node, int]] = {}
        self._values = 0

    def document(self) -> Node:
        root: Node = Scalar(self._place_of(1), "")
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                node = self._node(next(self._events), depth=0)
                if _is_empty(root):
                    root = node
                elif not _is_empty(node):
                    raise InputError(
                        f"{self._place(event)}: a second document starts here. "
                        "Remove the line of three dashes, or keep one study in each file."
                    )
        return root

    def _place(self, event: yaml.Event) -> Place:
        return self._place_of(event.start_mark.line + 1 if event.start_mark else 1)

    def _node(self, event: yaml.Event, depth: int) -> Node:
        place = self._place(event)
        if depth > DEEPEST:
            raise InputError(f"{place}: nested more than {DEEPEST} deep. Check the brackets.")
        if isinstance(event, yaml.AliasEvent):
            return self._alias(str(event.anchor), place)
        assert isinstance(event, yaml.ScalarEvent | yaml.CollectionStartEvent)
        if event.tag not in (None, _TEXT_TAG):
            raise InputError(
                f"{place}: the tag {event.tag!r} is not supported. "
                "Remove it, or put quotes round a text that starts with '!'."
            )
        before = self._values
        self._count(1, place)
        node: Node
        if isinstance(event, yaml.ScalarEvent):
            if "\N{REPLACEMENT CHARACTER}" in event.value:
                raise InputError(
                    f"{place}: {event.value!r} has a control character, or one that is not UTF-8. "
                    "Remove it, or save the file as UTF-8."
                )
            node = Scalar(place, event.value, quoted=bool(event.style or event.tag))
        elif isinstance(event, yaml.SequenceStartEvent):
            node = Items(place, tuple(self._children(depth)))
        else:
            node = _table(place, list(self._children(depth)))
        if event.anchor:
            self._anchors[event.anchor] = node, self._values - before
        return node

    def _children(self, depth: int) -> Iterator[Node]:
        events = []
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            events.append(event)
            yield self._node(event, depth + 1)
        if isinstance(event, yaml.SequenceEndEvent) and _has_decimal_commas(events):
            raise InputError(
                f"{self._place(events[0])}: some commas in this list look like decimal commas. "
                "Write decimal points, and a space after each comma between items."
            )

    def _alias(self, anchor: str, place: Place) -> Node:
        if anchor not in self._anchors:
            raise InputError(
                f"{place}: *{anchor} refers to no finished &{anchor} above it. "
                "Define it first, or put quotes round a text that starts with '*'."
            )
        node, values = self._anchors[anchor]
        self._count(values, place)
        return node

    def _count(self, values: int, place: Place) -> None:
        self._values += values
        if self._values > MOST_VALUES:
            raise InputError(
                f"{place}: more than {MOST_VALUES:,} values, with aliases written out. "
                "Keep long tables in the model or the catalogue."
            )


def _has_decimal_commas(items: list[yaml.Event]) -> bool:
    """Whether a list is spaced like [1,5, 2,5], which YAML would read as four numbers."""
    touching = [
        isinstance(left, yaml.ScalarEvent)
        and isinstance(right, yaml.ScalarEvent)
        and not (left.style or right.style)
        and left.value.lstrip("+-").isdecimal()
        and right.value[:1].isdecimal()
        and left.end_mark is not None
        and right.start_mark is not None
        and right.start_mark.index - left.end_mark.index == 1
        for left, right in pairwise(items)
    ]
    return any(touching) and not all(touching) and not any(map(all, pairwise(touching)))


def _is_empty(node: Node) -> bool:
    return isinstance(node, Scalar) and node.is_null


def _table(place: Place, keys_and_values: list[Node]) -> Table:
    merged: dict[str, Entry] = {}
    entries: dict[str, Entry] = {}
    for key, value in zip(keys_and_values[::2], keys_and_values[1::2], strict=True):
        if not isinstance(key, Scalar):
            raise InputError(f"{key.place}: a key must be a name. Check the brackets and colons.")
        if key.text == "<<" and not key.quoted:
            merged = _merged(value) | merged
        elif key.text in entries:
            first = entries[key.text].place.line
            raise InputError(
                f"{key.place}: the key {key.text!r} is given twice"
                f"{f', first on line {first}' if first else ''}. Keep one, or join them."
            )
        else:
            entries[key.text] = Entry(key.place, value)
    return Table(place, merged | entries)


def _merged(value: Node) -> dict[str, Entry]:
    """What the merge key `<<` brings in. Of several tables, the first wins."""
    merged: dict[str, Entry] = {}
    for table in value.items if isinstance(value, Items) else (value,):
        if not isinstance(table, Table):
            raise InputError(f"{value.place}: '<<' merges keys, so it needs an alias of a table.")
        merged = table.entries | merged
    return merged


def _syntax_error(
    error: yaml.MarkedYAMLError, text: str, place_of: Callable[[int], Place]
) -> InputError:
    context = error.context or ""
    unclosed = any(kind in context for kind in ("flow", "quoted", "simple key"))
    mark = error.context_mark if unclosed else error.problem_mark
    lines = text.splitlines()
    number = min(mark.line if mark else 0, len(lines) - 1)
    # After a colon, one joins its line to the next, where the parser then stumbles.
    for suspect in (max(number - 1, 0), number):
        if "\N{NO-BREAK SPACE}" in lines[suspect].partition("#")[0]:
            return InputError(
                f"{place_of(suspect + 1)}: replace its no-break spaces by plain ones."
            )
    return InputError(
        f"{place_of(number + 1)}: not valid YAML ({error.problem}). "
        f"{_cure(context, error.problem or '', lines[number])}"
    )


def _cure(context: str, problem: str, line: str) -> str:
    if "\t" in line[: len(line) - len(line.lstrip())]:
        return "Indent with spaces, not tabs."
    if line.startswith("```"):
        return "Remove the lines of backquotes."
    if "\\" in line and "quoted" in context:
        return "Write a path with forward slashes, or in single quotes."
    if "quoted" in context:
        return "Close the quotes."
    if "flow" in context:
        return "Close the bracket, and put commas between its items."
    if "simple key" in context:
        return "Write 'key: value', with a space after the colon."
    if "mapping values" in problem:
        return (
            "Check the indentation, and that the line above has its colon and a space after it. "
            "A text that holds ': ' needs quotes."
        )
    return "Check the indentation, and put quotes round a text that starts with a symbol."
