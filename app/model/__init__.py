"""The cell, its plans and their verification. A view is an integer index on the grid."""
