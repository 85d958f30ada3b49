"""This folder finds how fixed points and cycles change along a parameter."""
