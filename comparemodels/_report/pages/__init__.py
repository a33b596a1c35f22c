"""One module for each command: `page(result) -> Page`, from the Dataset alone."""
