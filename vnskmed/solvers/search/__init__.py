"""Searches for good medoids. `choice.search_with` picks the one that suits an instance."""
