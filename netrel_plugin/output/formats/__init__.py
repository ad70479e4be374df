"""Any result as files: layers with their styles, charts and the report."""
