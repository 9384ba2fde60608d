"""Cascades of op-amp sections."""
