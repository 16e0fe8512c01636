"""Every picture of a result with its caption, the page that holds them, and the paragraph of methods."""
