site_name: rootfem
site_description: Finite elements for root water uptake, from one root to a field
site_dir: build/site
use_directory_urls: false  # so that the site opens from a folder too
strict: true
exclude_docs: tools/
validation: { omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn }
hooks: [docs/tools/hooks.py]
extra_css: [manual.css]

theme:
  name: material
  font: false  # the site loads nothing from elsewhere
  icon: { logo: material/sprout }
  palette: { primary: teal, accent: teal }
  features: [navigation.tabs, navigation.sections, navigation.footer, content.code.copy]

markdown_extensions:
  - md_in_html
  - toc: { permalink: true, toc_depth: 3 }
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/tools/public_names.py]
            filters:  # the second has the members that only rootfem itself calls
              - "!^_"
              - "!^(breaks|by_region|days|edges|factor|isotherm|jumps|kinks|mixing_depth|outflow|stack|state|thickness|within)$"
            docstring_section_style: list
            heading_level: 3
            line_length: 90
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_attribute_values: false
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_root_toc_entry: false
            show_source: false

nav:
  - Home: README.md
  - Tutorials:
      - tutorials/first-run.md
      - tutorials/single-root.md
      - tutorials/new-geometry.md
      - tutorials/new-equation.md
  - How-to guides:
      - how-to/install.md
      - how-to/run.md
      - how-to/sweep.md
      - how-to/maps.md
      - how-to/uncertainty.md
      - how-to/figures.md
      - how-to/soils.md
      - how-to/weather.md
      - how-to/field.md
      - how-to/winter.md
      - how-to/ground.md
      - how-to/macropores.md
      - how-to/roots.md
      - how-to/meshes.md
      - how-to/fitting.md
      - how-to/hydrus.md
      - how-to/accuracy.md
      - how-to/extending.md
      - how-to/dolfinx.md
  - Theory:
      - theory/richards.md
      - theory/solutes.md
      - theory/heat.md
      - theory/ground.md
      - theory/macropores.md
      - theory/single-root.md
      - theory/asymptotics.md
      - theory/resolved-roots.md
      - theory/pot.md
      - theory/root-zone.md
      - theory/root-system.md
      - theory/upscaling.md
      - theory/numerics.md
  - Gallery: gallery/README.md
  - Reference:
      - Cases:
          - reference/case-file.md
          - reference/case-keys.md
          - reference/crops.md
          - reference/command.md
          - reference/results.md
      - Python:
          - reference/python.md
          - reference/models.md
          - reference/soils.md
          - reference/boundaries.md
          - reference/roots.md
          - reference/field.md
          - reference/geometry.md
          - reference/files.md
          - reference/grids.md
          - reference/forms.md
          - reference/analytic.md
      - Formats:
          - reference/tables.md
          - reference/weather.md
          - reference/observations.md
          - reference/meshes.md
          - reference/rsml.md
          - reference/hydrus.md
  - The project:
      - validation.md
      - performance.md
      - architecture.md
      - CHANGELOG.md
not_in_nav: demos/
