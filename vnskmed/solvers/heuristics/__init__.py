"""Heuristics that search for good medoids. `dispatch.search_with` picks the one that suits the problem."""
