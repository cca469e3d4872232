"""What a fitted outcome model implies: probabilities, means, marginal effects and the groups' own effects."""
