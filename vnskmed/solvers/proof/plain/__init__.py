"""The relaxation without limits."""
