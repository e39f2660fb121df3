"""The commands. What one needs to run is imported only when it does."""
