"""Bringing runs into a store from elsewhere: another program's table, or another folder."""
