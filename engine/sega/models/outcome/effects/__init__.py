"""What a fitted Tobit implies: probabilities, means, marginal effects and the groups' own effects."""
