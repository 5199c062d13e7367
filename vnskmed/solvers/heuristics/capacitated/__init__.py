"""The search under limits on size or capacity."""
