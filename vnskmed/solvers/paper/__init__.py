"""VNSKMED and the nine baselines that the paper compares it with, a file each."""
