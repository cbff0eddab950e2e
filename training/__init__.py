"""Trains the notebook's bundled model and writes the test fixtures. See README.md."""
