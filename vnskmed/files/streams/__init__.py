"""Files whose rows are read a piece at a time. `files/in_chunks.py` decides when they are."""
