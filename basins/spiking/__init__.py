"""This folder simulates finitely many spiking neurons."""
