"""Results as people read them: sentences, tables, plots and pages."""
