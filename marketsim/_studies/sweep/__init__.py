"""`sweep`: a comparison for each cell of a grid."""
