"""Results on disk and on a screen: table files, page blocks and charts."""
