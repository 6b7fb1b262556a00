"""Strategies that pack tasks onto groups of ranks."""

__all__: list[str] = []  # internal: docs/architecture.md says what is public
