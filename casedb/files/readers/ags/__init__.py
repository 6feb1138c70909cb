"""The AGS data transfer format, versions 3 and 4."""
