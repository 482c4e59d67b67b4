"""Ways to look at a result: the explorer page, pictures, graph files and notebook tables."""
