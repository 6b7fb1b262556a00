"""One-level FETI on a group of ranks."""
