"""Where instances come from, and what is known about them."""
