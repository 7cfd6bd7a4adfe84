"""The page that shows a run or a radio in a browser, and the server behind it."""
