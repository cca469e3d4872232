"""What the models of a choice among alternatives share: layouts, checks and effects."""
