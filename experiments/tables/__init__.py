"""Scripts that make the shipped problems' tables and constants again."""
