"""Integration over random coefficients, for any model whose groups share them."""
