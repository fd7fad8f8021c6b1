//! Experiments: the file, the run and its results.
