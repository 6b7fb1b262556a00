"""`--set KEY=VALUE`: a change to a study's tree, made before it is checked."""

import re

from dlba.errors import InputError
from dlba.study.document import DEEPEST, Entry, Items, Node, Place, Scalar, Table, parse


def overridden(root: Node, override: str) -> Node:
    """A copy of the tree with one value replaced, so that its aliases keep the old one."""
    override = override.encode(errors="surrogateescape").decode(errors="replace")
    place = Place(f"--set {override}")
    key, equals, value = override.partition("=")
    steps = re.sub(r"\[(\d+)\]", r".\1", key.strip()).split(".")
    if not equals or not all(steps) or len(steps) > DEEPEST:
        raise InputError(f"{place}: write KEY=VALUE, as in --set optimizer.generations=50.")
    return _replaced(root, steps, 0, parse(value, lambda _: place))


def _replaced(node: Node | None, steps: list[str], done: int, value: Node) -> Node:
    if done == len(steps):
        return value
    step, above = steps[done], ".".join(steps[:done]) or "the study"
    if node is None or (isinstance(node, Scalar) and node.is_null):
        node = Table(value.place, {})
    if isinstance(node, Scalar):
        raise InputError(
            f"{value.place}: {above} is the single value {node.text!r}, so it has no key "
            f"{step!r}. Set {above} as a whole."
        )
    if isinstance(node, Table):
        return _with_entry(node, steps, done, value)
    if not step.isdecimal() or float(step) > len(node.items):
        raise InputError(
            f"{value.place}: {above} is a list of {len(node.items)}. Number its items from 0, "
            f"as in {above}.0; {above}.{len(node.items)} adds one."
        )
    index = int(step)
    item = _replaced(node.items[index] if index < len(node.items) else None, steps, done + 1, value)
    return Items(node.place, (*node.items[:index], item, *node.items[index + 1 :]))


def _with_entry(table: Table, steps: list[str], done: int, value: Node) -> Table:
    # A name from a model may hold dots itself, as the set `Tower-1.legs` does.
    ends = range(done + 1, len(steps) + 1)
    end = next((end for end in ends if ".".join(steps[done:end]) in table.entries), done + 1)
    key = ".".join(steps[done:end])
    old = table.entries.get(key)
    new = _replaced(old.value if old else None, steps, end, value)
    place = old.place if old and end < len(steps) else value.place
    return Table(table.place, {**table.entries, key: Entry(place, new)})
