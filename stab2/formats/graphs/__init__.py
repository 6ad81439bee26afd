"""The graphs package."""
