"""What a program has added from Python, kept in its own process."""
