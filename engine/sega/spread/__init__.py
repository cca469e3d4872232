"""Running one program over each file of a folder, on this machine or on a Dask cluster, with the same digits."""
