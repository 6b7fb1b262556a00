"""The master, and the executors it drives: MPI ranks or a simulated clock."""
