//! A live lab: routers in containers, and the state that outlives a command.
