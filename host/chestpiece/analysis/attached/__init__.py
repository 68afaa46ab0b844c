"""What other instruments measured in the same night, and the figures that it adds."""
