"""What the book's notebooks share. Not part of the public interface."""
