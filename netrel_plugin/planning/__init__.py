"""From diagnosis to a plan: failure rates, reinforcement and the facility methods."""
