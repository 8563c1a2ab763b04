"""Holds the task script alone: Python puts a script's folder on its import path."""
