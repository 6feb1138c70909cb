"""A staged beam on soil springs."""
