"""From a study to a results file: set-up, search, saving, stopping and the final front."""
