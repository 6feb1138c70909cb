"""What every model of a monitored wall shares: its stages, and reading it as its instruments did."""
