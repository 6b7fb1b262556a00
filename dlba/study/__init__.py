"""The study file: its schema, its reader, and the problem and optimiser that it describes."""
