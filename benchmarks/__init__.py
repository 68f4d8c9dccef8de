"""Speed and memory, beside the tools that users have today. Run `make benchmark`."""
