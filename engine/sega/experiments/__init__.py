"""Simulated data from the paper's designs, and Monte Carlo studies on them."""
