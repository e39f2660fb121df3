"""The machine: its limits, and child processes that cannot outlive their parent."""
