"""The probit with many alternatives whose errors are independent given a few factors."""
