"""Problem 3 by Newton's method on its dual, which has one price a link however many states there are."""

from .driver import GAP, Response, allocate, bound, respond

__all__ = ["GAP", "Response", "allocate", "bound", "respond"]
