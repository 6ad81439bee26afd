"""Graphs as stab2 holds them, and the families that have definitions."""
