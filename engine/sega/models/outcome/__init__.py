"""Pooled and random-effects Tobit."""
