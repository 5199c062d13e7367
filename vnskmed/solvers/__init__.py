"""Every solver, behind one registry and one `solve`."""
