format: jb-book
root: notebooks/start
parts:
  - caption: The method
    chapters:
      - file: notebooks/estimator
  - caption: The evidence
    chapters:
      - file: notebooks/data
      - file: notebooks/statistical_performance
      - file: notebooks/asset_pricing
  - caption: The manual
    chapters:
      - file: book/references
