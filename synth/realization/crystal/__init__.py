"""The crystal ladder, by Dishal's method."""
