"""The map of sites for any page: its scripts, its style sheet, and the data that never changes.

map.js describes the drawing's interface. `stations` lists a network for it, and `outline` reads the
user's streets or districts.
"""
