"""Many runs of one task: from a file or from Python, here or on a cluster."""
