"""Charts and wording for results, for pages that know no mechanism."""
