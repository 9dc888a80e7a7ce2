"""What every stage leans on: files, the output folder, config, workers, progress and compiling."""
