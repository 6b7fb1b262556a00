"""Robust design optimisation of large trusses on MPI."""
