"""Baselines, maps, generators, families and their properties. Nothing here knows of data."""
