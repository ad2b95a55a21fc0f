"""What a result says to a reader: described as blocks, then shown in a terminal or a page."""
