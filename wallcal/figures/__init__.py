"""Plotly figures and display tables, shared by the dashboard and the report."""
