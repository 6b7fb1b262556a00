"""Readers of decks and tables."""
