"""Outcomes that are a coarse view of one latent index, pooled or with random effects."""
