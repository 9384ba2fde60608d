"""Yield by Monte Carlo. `sampling` runs it; `kernel` and the modules behind it make long runs fast."""
