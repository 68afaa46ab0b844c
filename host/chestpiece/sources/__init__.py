"""Where live audio comes from. Every source yields the same indexed blocks and status."""
