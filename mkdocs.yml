site_name: sdr-app
site_description: A cognitive-radio testbed
theme:
  name: readthedocs
  highlightjs: false  # It would be fetched from the network.
use_directory_urls: false  # So that the site also opens from disk.
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
exclude_docs: tools/
extra_css:
  - style.css
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_source: false
            show_if_no_docstring: true
            show_bases: false
            show_labels: false
            show_attribute_values: false
            merge_init_into_class: true
            group_by_category: false
            members_order: source
            docstring_section_style: list
            filters: ["!^_", "!^model_config$"]
nav:
  - Guide:
      - index.md
      - tutorial.md
      - watching.md
      - study.md
      - cooperation.md
      - ci.md
      - lab.md
      - over-the-air.md
      - your-own.md
      - troubleshooting.md
  - "Reference: using it":
      - install.md
      - scenario.md
      - settings.md
      - files.md
      - run-folder.md
      - python-api.md
  - "Reference: methods":
      - theory.md
      - real-air.md
      - sensing.md
      - fusion.md
      - policies.md
      - simulation.md
      - survey.md
      - benchmarks.md
  - "Reference: radios":
      - pluto.md
      - rtl-sdr-and-soapy.md
      - link.md
      - gnuradio.md
      - emulator.md
      - radios.md
  - Project:
      - contributing.md
