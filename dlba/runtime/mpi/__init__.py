"""The executor of an MPI job. Importing any of its modules starts MPI."""
