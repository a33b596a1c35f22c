"""What every layer uses: errors, files and TOML documents."""
