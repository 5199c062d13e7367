"""File readers, and the catalogue of benchmark data with its download cache."""
