"""Vectorised building blocks shared by every compiled kernel."""
