"""amoflow and its peers side by side on public files: whole processes, one at a time."""
