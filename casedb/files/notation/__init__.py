"""How numbers, dates, units and headings are written."""
