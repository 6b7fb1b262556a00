"""The HDF5 results file."""

__all__: list[str] = []  # internal: docs/architecture.md says what is public
