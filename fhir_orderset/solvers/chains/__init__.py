"""What `search` and `cued` share: annealing chains, run in rounds on a growing sample of the patients."""
