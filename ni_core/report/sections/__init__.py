"""Each function here turns engine results into the blocks of one part of a page or of the protocol."""
