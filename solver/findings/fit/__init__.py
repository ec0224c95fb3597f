"""The error bars of a fit."""
