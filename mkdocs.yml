site_name: comparemodels
site_description: Fit, compare and forecast with epidemic models, with honest uncertainty
strict: true
use_directory_urls: false
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
plugins: [search]
hooks: [docs/generated.py]
exclude_docs: "*.py"
markdown_extensions: [tables, pymdownx.superfences, pymdownx.highlight, toc]
validation:
  omitted_files: warn
  anchors: warn
nav:
  - index.md
  - Walk-throughs: [kenya.md, tutorial.md, sensitivity-report.md]
  - Data and models: [data.md, models.md, strata.md, sbml.md]
  - Fitting: [calibration.md, statistical-model.md, posteriors.md]
  - Using a fit: [scenarios.md, sensitivity.md, forecasts.md, hubs.md, waves.md, papers.md, reports.md]
  - Reference: [reference.md, api.md, variables.md, scale.md, performance.md, architecture.md]
