"""The public functions, one per command. Each returns an xarray Dataset."""
