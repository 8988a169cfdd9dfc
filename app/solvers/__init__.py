"""Pure computation: nothing here knows of HTTP, Pydantic or the queue."""
