"""Importance sampling of a group's standardised effects u, with one group in each lane. Nothing here knows of rows.

The effects are Lu. Points are u = m + C′⁻¹z, where m is the mode and CC′ the curvature there. The gradient is exact,
and follows m and C as they move: those terms are Stein control variates, so a Gaussian posterior gives no noise.
A model's rows read `effect`, and answer with `pull` and `cross`.
"""
