"""One page about a reader's file: the chapter on portfolios, without its code."""
