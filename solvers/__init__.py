"""Linear solvers, partitioning and reanalysis."""
