"""What can be optimised: trusses, test functions and users' own simulations."""

__all__: list[str] = []  # internal: docs/architecture.md says what is public
