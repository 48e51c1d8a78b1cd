"""Grids of beliefs, which bound the least cost under hidden wear (Lovejoy 1991), and give a policy.

The joint belief is a product of the parts' beliefs, and the least cost is concave in each. So each
part gets a few beliefs as its *grid*, and every other belief is written as a convex *mix* of those.
That is as if a little more were revealed in each period, so the optimum on the grids is a lower
bound. The policy looks one period ahead from the true beliefs, on the grids' values.

This package knows of no problem type and no solver.
"""
