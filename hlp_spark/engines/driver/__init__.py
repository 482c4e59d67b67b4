"""The `driver` engine: the kernel, with its blocks in the driver's own memory."""
