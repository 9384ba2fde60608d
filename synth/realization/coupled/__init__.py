"""Coupled resonators, for a narrow band-pass."""
