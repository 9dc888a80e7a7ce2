"""What ordering costs: the profiles and the one exact scorer."""
