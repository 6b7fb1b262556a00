"""The pin-jointed truss and its linear analysis."""
