"""The explorer shows a map in the browser, and computes it again as the user zooms and slides."""
