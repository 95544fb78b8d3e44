# `make docs` builds the manual into build/site. A broken link or anchor fails the build, and so
# does a page that is missing from `nav`.
site_name: sfft-sdr
site_description: A spectrum analyser for SDR that reads an eighth of the samples, and 2% from 30 MS/s up
site_dir: build/site
strict: true
use_directory_urls: false # So that the site can be read from the disk, without a server.
hooks: [docs/tools/site_hooks.py]
exclude_docs: |
  /tools/*.py
  /tools/*.toml

theme:
  name: readthedocs
  highlightjs: false # It would be loaded from another host. Pygments colours the code instead.
  navigation_depth: 2
extra_css: [tools/site.css, tools/pygments.css]

markdown_extensions:
  - codehilite: { guess_lang: false }
  - toc: { permalink: "#" }

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

# Paths are relative to docs/. The hooks add the pages that lie outside it, and the reference.
nav:
  - Start here:
      - Overview: index.md
      - tutorial.md
      - glossary.md
      - CHANGELOG.md
  - Using it:
      - usage.md
      - gui.md
      - simulator.md
      - recordings.md
      - record.md
      - extract.md
      - sweep.md
      - archives.md
  - Radios:
      - radios.md
      - gather.md
  - How it works:
      - sensing.md
      - algorithms.md
      - lab.md
      - performance.md
      - paper.md
  - Firmware:
      - firmware_notes/README.md
      - firmware_notes/protocol.md
  - Programming:
      - library.md
      - reference.md
      - architecture.md
      - CONTRIBUTING.md
