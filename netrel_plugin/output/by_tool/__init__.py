"""The fields, tables, charts and headlines of the tools other than analyze."""
