site_name: annoadapt
site_dir: build/manual
strict: true
use_directory_urls: false  # so that the built pages also open from disk

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false  # it would be loaded from the web

extra_css:
  - tables.css

markdown_extensions:
  - pymdownx.superfences
  - pymdownx.snippets:
      check_paths: true
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            heading_level: 3
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - index.md
  - Guides:
      - guides/migration.md
      - guides/rules.md
      - guides/review.md
      - guides/brackets.md
      - guides/adaptation.md
      - guides/encoder.md
      - guides/evaluation.md
      - guides/pipeline.md
      - guides/segmentation.md
      - guides/tagging.md
      - guides/morphology.md
      - guides/dependencies.md
      - guides/constituency.md
      - guides/entities.md
      - guides/chinese.md
      - guides/switching.md
      - guides/spacy.md
      - guides/scaling.md
  - Reference:
      - reference/cli.md
      - reference/library.md
      - reference/formats.md
      - reference/scores.md
      - reference/limits.md
      - reference/model-files.md
      - reference/review-project.md
      - reference/accuracy.md
      - reference/pipeline-figures.md
      - reference/benchmarks.md
      - reference/papers.md
      - The bundled model: reference/model-card.md
      - reference/corpora.md
      - reference/models.md
      - reference/conversion.md
      - reference/rules.md
      - reference/architecture.md
