"""The user's arrays and frames, from which distances are computed."""
