"""Adjustable parts: which they are, how to align them, and the yield after that."""
