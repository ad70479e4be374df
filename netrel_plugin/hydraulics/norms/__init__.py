"""The parts of compliance: supply categories, and the outages that are held against them."""
