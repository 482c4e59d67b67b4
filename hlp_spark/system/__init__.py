"""What the machine offers this process: cores, threads, memory and Java."""
