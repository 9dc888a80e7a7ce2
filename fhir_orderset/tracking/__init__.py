"""A result against later orders. The same figures are measured at the run and at the follow-up."""
