"""Tables of finished simulations: reading them, and replaying them as problems."""
