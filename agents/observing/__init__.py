"""Follows, drives and audits a cluster from outside, with no vote in it."""
