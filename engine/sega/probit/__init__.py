"""Multinomial probit."""
