site_name: eeglight
site_description: EEG studies whose numbers can be trusted
site_dir: build/site
use_directory_urls: false
strict: true
watch: [README.md, CHANGELOG.md, examples, eeglight]

# It adds the pages that docs/ does not hold: the home page, the changelog, the examples and the reference.
hooks: [tools/site.py]
exclude_docs: /reference.md  # it stands for the generated pages in the repository
extra_css: [site.css]

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer, search.highlight]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, primary: teal}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: teal}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            extensions: [tools.reference]
            filters: ["!^_", "!^(fit_reader|predict_step|restored|setup|standardised|traits)$"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_full_path: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true
      toc_depth: 3
      # The anchors that GitHub gives, so that one link works in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

nav:
  - Home: index.md
  - Start:
      - own-data.md
      - auto.md
      - seizures.md
      - examples.md
      - python.md
      - lightning.md
  - Design a study:
      - protocols.md
      - confounds.md
      - configs.md
      - regression.md
      - adapting.md
      - corpora.md
      - clusters.md
  - Read the results:
      - reviewing.md
      - explain-and-stress.md
  - Use a model:
      - detectors.md
      - live.md
      - reusing-models.md
      - onnx.md
      - scikit-learn.md
      - braindecode.md
  - Published systems:
      - reproducing.md
      - MGCNA: systems/mgcna.md
      - GlepNet and EENED: systems/glepnet.md
      - LGGNet: systems/lggnet.md
      - ICS: systems/ics.md
      - GIST: systems/gist.md
      - RPGCN: systems/rpgcn.md
      - HASS: systems/hass.md
      - The TUH study: systems/tuh.md
      - Baselines: systems/baselines.md
  - Measurements:
      - results.md
      - performance.md
  - Reference:
      - reference/commands.md
      - reference/settings.md
      - reference/models.md
      - reference/transforms.md
      - reference/corpora.md
      - reference/python.md
      - formats.md
      - changelog.md
  - Develop:
      - extending.md
      - architecture.md
