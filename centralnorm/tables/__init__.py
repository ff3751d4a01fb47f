"""Tables in files, and the roles of their columns. It knows nothing of detectors."""
