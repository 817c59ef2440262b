# scripts/manual gathers the pages in build/manual, and builds them with this.
site_name: shoal
docs_dir: build/manual
site_dir: build/site
strict: true
theme:
  name: readthedocs
  highlightjs: false  # It would be fetched from another site.
nav:
  - README.md
  - Getting started:
      - docs/tutorial.md
      - docs/spreadsheet.md
      - docs/migrating.md
      - docs/install.md
      - docs/r.md
  - Using shoal:
      - docs/commands.md
      - docs/studies.md
      - docs/data-files.md
      - docs/checking-input.md
      - docs/reports.md
      - docs/results.md
      - docs/definitions.md
      - docs/papers.md
  - Models:
      - docs/sam.md
      - docs/sam-biology.md
      - docs/sam-fleets.md
      - docs/sam-data.md
      - docs/censored-catch.md
      - docs/vpa.md
      - docs/surba.md
      - docs/production.md
      - docs/catch-at-length.md
      - docs/imported.md
      - docs/own-model.md
      - docs/equations.md
      - docs/sampling.md
  - Advice:
      - docs/advice.md
      - docs/futures.md
      - docs/mse.md
      - docs/expressions.md
      - docs/search.md
  - Large jobs:
      - docs/clusters.md
      - docs/service.md
      - docs/gpu.md
  - Shipped data:
      - data/cod-4x5y/README.md
      - data/shrimp/README.md
      - data/cod-3ps-synthetic/README.md
      - data/halibut-synthetic/README.md
  - Inside:
      - docs/validation.md
      - docs/performance.md
      - docs/architecture.md
      - docs/adding-a-model.md
      - docs/releasing.md
