"""Other people's spreadsheets.

    sources → sheets of cells → ranges and guess → mapping → records → build → Instance

A `mapping` says which cells hold what. It is all that `records` and `build` execute. `ranges` is a
short form of it. `guess` drafts whatever part of it the user has not written, and asks where the
files leave a doubt. `reading` runs these steps, and `check` shows the outcome.
"""
