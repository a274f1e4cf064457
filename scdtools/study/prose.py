"""Sentences whose numbers are computed, so that they cannot drift from the results."""

from IPython.display import Markdown, display


def say(text: str) -> None:
    """Show Markdown, with the line breaks and indentation of the source code smoothed away."""
    paragraphs = [" ".join(paragraph.split()) for paragraph in text.split("\n\n")]
    display(Markdown("\n\n".join(paragraphs)))  # type: ignore[no-untyped-call]
