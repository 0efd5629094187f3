format: jb-book
root: notebooks/start
parts:
  - caption: The method
    chapters:
      - file: notebooks/moment_model
      - file: notebooks/estimator
      - file: notebooks/guarantees
  - caption: The evidence
    chapters:
      - file: notebooks/data
      - file: notebooks/statistical_performance
      - file: notebooks/asset_pricing
      - file: notebooks/simulation
  - caption: The revision
    chapters:
      - file: notebooks/revision
  - caption: Beyond the paper
    chapters:
      - file: notebooks/joint
      - file: notebooks/learned
      - file: notebooks/what_matters
      - file: notebooks/comparison
      - file: notebooks/scorecard
  - caption: Your own data
    chapters:
      - file: notebooks/portfolio
      - file: notebooks/own_data
      - file: book/panels
      - file: book/files
  - caption: The manual
    chapters:
      - file: book/notation
      - file: book/reference
      - file: notebooks/speed
      - file: book/reproducing
      - file: book/references
