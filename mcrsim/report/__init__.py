"""Results for people: terminal tables, plots, the HTML page and the folder that keeps them."""
