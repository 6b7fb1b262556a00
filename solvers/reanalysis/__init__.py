"""Solving many systems K(theta) u = F phi, where K(theta) = sum of theta_g K_g."""
