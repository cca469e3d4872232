"""What a fitted choice model implies: probabilities, elasticities, willingness to pay and market shares."""
