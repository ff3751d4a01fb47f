"""What a row says of a cell: DDC, cellMCD and MacroPCA, on float64 arrays."""
