"""Lists for people: each row with its counts or the reader's own part, in a fixed number of queries."""
