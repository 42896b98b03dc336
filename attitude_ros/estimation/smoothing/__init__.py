"""The backward pass behind `smooth=True`. docs/filter.md explains it."""
