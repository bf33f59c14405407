"""Preprocessing recordings once, and keeping the result."""
