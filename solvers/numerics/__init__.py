"""Solver plumbing: cvxpy, HiGHS and Clarabel, set up once."""
