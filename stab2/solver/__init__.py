"""The solver package."""
