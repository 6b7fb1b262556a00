"""What a results file is turned into: the HTML report and the exports."""

__all__: list[str] = []  # internal: docs/architecture.md says what is public
