"""The dense statement of the filter, and the fit of its weights. docs/filter.md explains both."""
