"""What the estimators of Frazier, Loaiza-Maya and Nibbering's paper share. docs/estimators.md describes them."""
