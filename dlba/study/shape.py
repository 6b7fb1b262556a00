"""What the JSON Schema allows at one key of a study."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

Schema: TypeAlias = dict[str, Any]

_KINDS = {
    "integer": "a whole number",
    "number": "a number",
    "boolean": "true or false",
    "string": "text",
    "array": "a list like {example}",
    "object": "keys with values like {example}",
}


@dataclass(frozen=True)
class Shape:
    """The alternatives at a key, with references and unions written out."""

    forms: tuple[Schema, ...]
    definitions: dict[str, Schema]

    @classmethod
    def of(cls, schema: Schema) -> "Shape":
        return cls((), schema.get("$defs", {})).among([schema])

    def among(self, schemas: Iterable[Schema | bool]) -> "Shape":
        forms = tuple(form for schema in schemas for form in self._written_out(schema))
        return Shape(forms, self.definitions)

    def only(self, kind: str) -> "Shape":
        """The alternatives of one JSON type."""
        return self.among(form for form in self.forms if form["type"] == kind)

    def at_key(self, key: str) -> "Shape":
        return self.among(
            form.get("properties", {}).get(key, form.get("additionalProperties", True))
            for form in self.only("object").forms
        )

    def at_item(self, index: int) -> "Shape":
        return self.among(
            fixed[index]
            if index < len(fixed := form.get("prefixItems", ()))
            else form.get("items", True)
            for form in self.only("array").forms
        )

    @property
    def keys(self) -> list[str]:
        return list(dict.fromkeys(key for form in self.forms for key in form.get("properties", {})))

    @property
    def choices(self) -> list[str]:
        """The words that are allowed here by name."""
        return [word for form in self.only("string").forms for word in form.get("enum", ())]

    def allows_text(self, text: str) -> bool:
        return any(text in form.get("enum", [text]) for form in self.only("string").forms)

    def describe(self) -> str:
        """Such as "auto or a list like [...]"."""
        kinds = {
            form["type"] for form in self.forms if "enum" not in form or form["type"] != "string"
        }
        if "number" in kinds:
            kinds.discard("integer")
        names = [
            name.format(example=self.only(kind).example())
            for kind, name in _KINDS.items()
            if kind in kinds
        ]
        *others, last = dict.fromkeys([*self.choices, *names])
        return f"{', '.join(others)} or {last}" if others else last

    def example(self, depth: int = 2) -> str:
        """The outline of a list or a table, such as [{limit: ...}]."""
        form = self.forms[0]
        if form["type"] == "array" and depth:
            return f"[{self.at_item(0).example(depth - 1)}]"
        if form["type"] == "object":
            return f"{{{(form.get('required') or self.keys or ['NAME'])[0]}: ...}}"
        return "..."

    def homes_of(self, key: str, depth: int = 3) -> Iterator[str]:
        """The dotted keys, down to `depth`, that end in `key`."""
        if key in self.keys:
            yield key
        for name in self.keys if depth > 1 else ():
            yield from (f"{name}.{home}" for home in self.at_key(name).homes_of(key, depth - 1))

    def __bool__(self) -> bool:
        return bool(self.forms)

    def _written_out(self, schema: Schema | bool) -> Iterator[Schema]:
        if isinstance(schema, bool):
            yield from self._written_out({}) if schema else ()
        elif "$ref" in schema:
            yield from self._written_out(self.definitions[schema["$ref"].rpartition("/")[2]])
        elif members := schema.get("anyOf") or schema.get("oneOf") or schema.get("allOf"):
            for member in members:
                yield from self._written_out(member)
        else:
            form = {**schema, "enum": [schema["const"]]} if "const" in schema else schema
            kinds = [form["type"]] if "type" in form else ["null", *_KINDS]
            yield from ({**form, "type": kind} for kind in kinds)
