"""Results as tables, styles, files, charts and a report."""
