"""Order sets that minimise ordering workload."""
