"""The published figures, and speed benchmarks against peers."""
