"""The master, and the executors it drives: MPI ranks or a simulated clock."""

__all__: list[str] = []  # internal: docs/architecture.md says what is public
