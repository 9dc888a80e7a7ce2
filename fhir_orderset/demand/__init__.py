"""From orders to demand: the distinct items ordered for one stay in one interval."""
