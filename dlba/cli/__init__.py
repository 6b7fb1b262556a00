"""The command line: one module per command."""

__all__: list[str] = []  # internal: docs/architecture.md says what is public
