"""What a fitted probit implies: probabilities, elasticities, willingness to pay and market shares."""
