"""The study file: its schema, its reader, and the problem and optimiser that it describes."""

__all__: list[str] = []  # internal: docs/architecture.md says what is public
