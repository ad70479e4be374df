"""What every package shares: errors, progress, text, and the definitions of options and fields.

Standard library only, so that the plugin can load and explain itself when a library is missing.
"""
