"""Linear solvers, partitioning and reanalysis."""

__all__: list[str] = []  # internal: docs/architecture.md says what is public
