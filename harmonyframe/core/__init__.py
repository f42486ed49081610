"""The vocabulary: the definition of a problem, batches of harmonies, results, settings and errors."""
