"""`diagnose`: why a built board's measured response is not the design's."""
