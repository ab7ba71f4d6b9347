"""Where window jobs run: local threads or a Dask cluster."""
