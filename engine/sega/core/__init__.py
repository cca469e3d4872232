"""What every layer shares: the specification, errors, and the plain record of a fit."""
