"""Dual-primal FETI (FETI-DP) for trusses."""
