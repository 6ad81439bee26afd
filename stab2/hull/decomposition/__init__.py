"""The decomposition package."""
