"""Every solver, behind one registry."""
