"""The user's own models: how they are written, and what is asked of them."""
