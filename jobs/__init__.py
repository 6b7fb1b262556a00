"""The set-up script and the SLURM batch scripts."""
