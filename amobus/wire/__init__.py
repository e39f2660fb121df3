"""What travels through Redis, what it is called there, and what a series of it adds up to."""
