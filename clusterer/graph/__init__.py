"""The mutex graph, and the searches for cliques, groups and bicliques in it."""
