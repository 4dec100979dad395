"""The HTML report, and the charts that its templates draw."""
