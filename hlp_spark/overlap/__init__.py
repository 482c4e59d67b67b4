"""The edge variant: edges carry the labels, and a node is in each community of its edges."""
