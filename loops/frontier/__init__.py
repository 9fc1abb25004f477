"""The default loop."""
