"""The embedded back end: Arrow tables in this process, which need no Java."""
