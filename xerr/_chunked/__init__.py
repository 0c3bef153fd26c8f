"""The only Dask graphs: from chunks to summaries, and from summaries to numbers."""
