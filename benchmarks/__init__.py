"""Speed and memory, each beside a fair baseline in the same run."""
