"""The checks that make up the verdict. Each takes the `Evidence` and gives a `Result`."""
