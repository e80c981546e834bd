- id: ddlang-fmt
  name: ddlang fmt --check
  description: Fails if a spec is not in the canonical layout.
  entry: ddlang fmt --check
  language: python
  files: \.dd$
- id: ddlang-check
  name: ddlang check
  description: Reports every mistake in the specs, and holds pinned tables against their recipes.
  entry: ddlang check
  language: python
  files: \.dd$
