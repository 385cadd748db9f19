"""Strategies run over many dates or many accounts, and their statistics."""
