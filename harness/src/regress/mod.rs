//! Regression runs.
