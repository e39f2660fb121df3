"""A formula seen as choices and the mutexes between them, which several strategies share."""
