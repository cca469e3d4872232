"""Stochastically estimated gradient ascent, written once for every model."""
