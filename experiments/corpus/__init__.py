"""Real files that ship with other packages, read by us and by their owners. `make corpus` runs it."""
