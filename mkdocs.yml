site_name: Cochannel
site_dir: build/site
use_directory_urls: false
# The theme would fetch highlight.js from the internet. Pygments colours the code instead.
theme: {name: readthedocs, highlightjs: false}
markdown_extensions:
  - codehilite: {guess_lang: false}
extra_css: [code.css, site.css]
hooks: [docs/tools/hooks.py]
exclude_docs: |
  tools/
  __pycache__/
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
nav:
  - Start:
      - index.md
      - tutorial.md
  - How to:
      - scenarios.md
      - air.md
      - interferers.md
      - world.md
      - studies.md
      - run-folder.md
      - replay.md
      - live-runs.md
      - metrics.md
      - traffic.md
      - own-scheme.md
      - cluster.md
      - deploy.md
  - Schemes:
      - fh-mfsk.md
      - csdma.md
      - ffma.md
      - rivals.md
      - butterfly.md
      - standard-schemes.md
      - ldpc.md
      - jamming.md
      - joining.md
  - Evidence:
      - results.md
      - performance.md
  - Reference:
      - reference/commands.md
      - reference/keys.md
      - reference/air-support.md
      - reference/python.md
      - reference/python-schemes.md
      - reference/python-codes.md
      - reference/metrics.md
      - reference/formats.md
      - glossary.md
  - Reference by scheme:
      - reference/fh-mfsk.md
      - reference/csdma.md
      - reference/ffma.md
      - reference/rivals.md
      - reference/butterfly.md
      - reference/two-way-relay.md
      - reference/power-noma.md
      - reference/scma.md
      - reference/irsa.md
      - reference/ldpc-link.md
      - reference/jammed-link.md
      - reference/joining-user.md
  - The project:
      - architecture.md
      - contributing.md
      - release-notes.md
