"""The polyhedra package."""
