"""A case as a staged beam on soil springs."""
