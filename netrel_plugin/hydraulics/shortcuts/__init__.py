"""The outages that need no run: dead ends, and those that screening shows to be harmless."""
