"""The files that users bring, and those they get back."""
