"""The jobs that a user does, each written once. The command line, Python and the dashboard all call these."""
