"""Each command's options. What a command needs to run is imported only when it does."""
