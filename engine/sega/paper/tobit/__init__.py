"""The Tobit estimators that the paper proposes or compares with."""
