"""One collection as several indexes in a folder, built and searched here or on Dask."""
