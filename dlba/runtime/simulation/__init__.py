"""The real master, strategies and optimisers on a simulated clock."""
