"""From the path that a user gives to the bytes of its files: folders, globs and archives."""
