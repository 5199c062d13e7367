"""Distances from objects to candidates: a stored matrix, features and a metric, or out-of-core chunks."""
