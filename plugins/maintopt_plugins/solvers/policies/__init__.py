"""Solvers of policies: the field's simple rules, a learner, and those that approximate a model."""
