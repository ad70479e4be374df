"""Files as tables: vector formats, CSV and spreadsheets."""
