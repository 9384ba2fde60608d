"""A design as it is bought and laid out: packages, footprints, decoupling and connectors."""
