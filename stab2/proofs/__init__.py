"""The proofs package."""
