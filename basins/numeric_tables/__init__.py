"""This folder reads a table of numbers, with its labels, from text, a workbook or a file of arrays."""
