"""The map of sites, as scripts and a style sheet for any page. map.js describes its interface."""
