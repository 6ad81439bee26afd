"""The bounds package."""
