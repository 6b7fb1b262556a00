"""Sizing a truss under uncertainty."""
