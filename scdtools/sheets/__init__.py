"""Other people's spreadsheets.

    sources → sheets of cells → guess → mapping → records → build → Instance

A `mapping` says which cells hold what. It is all that `records` and `build` execute. `guess` drafts
whatever part of it the user has not written, and asks where the files leave a doubt. `check` shows
the outcome.
"""
