"""A file for each kind of study, under its name, with a function `main_figure(result)`."""
