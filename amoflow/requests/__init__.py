"""What is asked of either backend, local or a service, and what comes back."""
