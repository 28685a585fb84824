site_name: survgen
site_description: Any generator over any baseline lifetime distribution, as a lifelines fitter that can be trusted
theme: readthedocs
exclude_docs: "*.py"
extra_css: [tables.css]
markdown_extensions:
  - tables
  - toc:
      permalink: true
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options:
              warnings: false
            show_source: false
            show_root_heading: true
            show_root_full_path: false
            show_bases: false
            show_signature_annotations: false
            inherited_members: true
            heading_level: 3
nav:
  - Overview: index.md
  - tutorial.md
  - fitting.md
  - diagnosis.md
  - regression.md
  - intervals.md
  - comparison.md
  - distributions.md
  - catalogue.md
  - custom-generators.md
  - saving.md
  - command-line.md
  - conventions.md
  - validation.md
  - papers.md
  - performance.md
  - api.md
  - architecture.md
