"""What the columns of a layer mean: names, units and values."""
