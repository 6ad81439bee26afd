"""The unmarked package."""
