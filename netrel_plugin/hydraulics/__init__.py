"""What failures do to pressure and supply, computed with EPANET."""
