"""What the methods share: the network in their own form, feasibility, policies and limits."""
