site_name: ctsjax
exclude_docs: "*.py"
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  anchors: warn
nav:
  - index.md
  - antenna.md
  - first-design.md
  - first-feed.md
  - CTS antennas:
      - workshop.md
      - commands.md
      - design-file.md
      - reference.md
      - pillbox.md
      - printed.md
      - sidelobes.md
      - optimiser.md
      - building.md
      - compare.md
      - scans.md
      - batches.md
      - models.md
      - feed-solver.md
  - Arrays and patches:
      - solver-files.md
      - gaussian.md
      - arrays.md
      - inline.md
      - patch.md
  - python.md
  - api.md
  - validation.md
  - speed.md
  - limits.md
  - glossary.md
  - sources.md
  - development.md
