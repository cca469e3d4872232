"""Mixed logit and mixed probit: choices by groups whose tastes vary."""
