"""The GHK simulator, which plain and mixed probits share."""
