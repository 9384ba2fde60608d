"""The realization layer: from an ideal response to a circuit with exact values.

Each folder is a circuit form, behind the protocol in `topology.py`. The other modules change a circuit of any form:
they balance it, join two on one input, or put it on a single supply.
"""
