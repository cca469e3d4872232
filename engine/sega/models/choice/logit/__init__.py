"""Multinomial logit."""
