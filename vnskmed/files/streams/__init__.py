"""Files whose rows are read a piece at a time. `files/in_blocks.py` decides when they are."""
