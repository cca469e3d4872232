"""The probit estimators that the paper proposes or compares with."""
