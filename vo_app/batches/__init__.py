"""Many runs or pairs at once, on this machine or a cluster."""
