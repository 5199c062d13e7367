"""Code that no solver uses any more. It stays because a release named it, and `_moved` leads there."""
