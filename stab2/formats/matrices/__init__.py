"""The matrices package."""
