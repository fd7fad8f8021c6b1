//! Containers and the links between them.
