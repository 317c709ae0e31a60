site_name: firstwave
site_description: Checked epidemic models, fits and reports for the first weeks of an outbreak
strict: true
# Pages then open straight from the folder, with no server.
use_directory_urls: false

theme:
  name: material
  # The site asks no other host for anything.
  font: false
  icon:
    logo: material/chart-bell-curve
  palette:
    primary: blue grey
  features:
    - content.code.copy
    - navigation.footer
    - navigation.indexes
    - navigation.tabs
    - search.highlight

extra_css: [style.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - toc:
      permalink: true
      toc_depth: 3
  - pymdownx.highlight:
      pygments_lang_class: true
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            extensions: [tools/manual/reference.py]
            docstring_style: numpy
            docstring_section_style: list
            docstring_options:
              warn_unknown_params: false
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature: false
            show_source: false

nav:
  - Start:
      - index.md
      - installing.md
      - tutorial.md
      - which-method.md
      - The app: [app/README.md, app/table.md, app/model.md]
      - Coming from R:
          - EpiEstim: coming-from/epiestim.md
          - EpiNow2: coming-from/epinow2.md
          - odin: coming-from/odin.md
          - pomp: coming-from/pomp.md
  - From a table:
      - Situation report: questions/report.md
      - Who is ill: questions/describe.md
      - Growth: questions/growth.md
      - Rt:
          - Day by day: questions/rt.md
          - In sliding windows: questions/rt-windows.md
          - The renewal model: questions/rt-methods.md
      - Delays: questions/delays.md
      - Nowcasts: questions/nowcast.md
      - Severity: questions/severity.md
      - Forecasts:
          - From counts: questions/forecasts.md
          - Backtests: questions/backtests.md
          - Hubs and scores: hubs.md
      - Importation: [questions/imports.md, questions/imports-methods.md]
      - Reading tables:
          - tables.md
          - tables/files.md
          - tables/totals.md
          - tables/days.md
          - tables/places.md
          - tables/intervals.md
      - diseases.md
  - From a model:
      - Writing:
          - models/writing.md
          - priors.md
          - data.md
          - models/reporting.md
          - models/samples.md
          - models/strata.md
          - models/hierarchies.md
          - models/drift.md
          - moments.md
          - models/engines.md
      - Fitting:
          - fitting.md
          - models/warnings.md
          - models/reproduction.md
          - models/comparing.md
          - models/calibration.md
          - models/samplers.md
          - arviz.md
      - Chance: [chance.md, models/superspreading.md, models/particle-filter.md]
      - What if:
          - scenarios.md
          - models/measures.md
          - models/sweeps.md
          - models/variants.md
          - models/sensitivity.md
      - questions/model-forecasts.md
      - batch.md
  - Examples:
      - Gallery:
          - gallery/README.md
          - gallery/ebola.md
          - gallery/dengue.md
          - gallery/cholera.md
          - gallery/measles.md
          - gallery/mpox.md
          - gallery/wastewater.md
      - Studies:
          - studies/README.md
          - studies/sars-2003.md
          - studies/wuhan-saphire.md
          - studies/wuhan-modified-saphire.md
          - studies/wuhan-seir.md
          - studies/wenzhou-seiqjr.md
          - studies/leung-2020.md
          - studies/second-wave.md
          - studies/examples.md
  - Reference:
      - commands.md
      - model-file.md
      - saved-files.md
      - python.md
      - Python reference: [api/README.md, api/tables.md, api/models.md, api/results.md]
      - glossary.md
  - About:
      - validation.md
      - benchmarks.md
      - limits.md
      - contributing.md
      - architecture.md
