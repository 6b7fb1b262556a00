"""Strategies that pack tasks onto groups of ranks."""
