"""The Panel dashboard. It shows what the studies compute, and holds no physics."""
