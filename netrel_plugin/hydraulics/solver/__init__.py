"""Running EPANET: finding the library, one project, and many at a time."""
