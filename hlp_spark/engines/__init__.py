"""The three ways to run a level, which give the same rows, and the choice among them."""
