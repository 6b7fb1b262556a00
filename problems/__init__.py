"""What can be optimised: trusses, test functions and users' own simulations."""
