"""From a study to a results file: set-up, search, saving, stopping and the final front."""

__all__: list[str] = []  # internal: docs/architecture.md says what is public
