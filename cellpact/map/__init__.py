"""The map of sites, as a script and a style sheet for any page. map.js describes its interface."""
