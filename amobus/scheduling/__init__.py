"""Who runs what: tickets, live workers and their leases."""
