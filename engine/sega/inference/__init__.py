"""From estimates to answers: bands, tests and comparisons."""
