"""From runs to the numbers and tables that people read."""
