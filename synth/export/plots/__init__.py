"""Plots. `charts.py` describes each one once, as a `Chart`, which the report and the designer both draw."""
