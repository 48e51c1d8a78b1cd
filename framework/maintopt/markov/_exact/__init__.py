"""Any finite decision process: its interface, the cost of a policy, and the best of all."""
