title: A companion to COCO
author: the coco-companion contributors
copyright: "2026"
only_build_toc_files: true
# only_build_toc_files misses hidden folders, and would execute their .py files as notebooks.
exclude_patterns:
  - .*
  - "**/.ipynb_checkpoints"
  - "**/site-packages"
  - "**.ipynb"  # one that a reader saves beside a chapter would compete for its page
  - notebooks/*.md  # and so would Jupytext's Markdown twin
  - "*.egg-info"
  - _build
  - book/_ext
  - book/coco_book
  - build
  - coco
  - data
  - tests
  - README.md
  - CHANGELOG.md
  - setup.py

execute:
  execute_notebooks: inline  # so that {eval} can put computed numbers into the text
  timeout: -1
  stderr_output: error

bibtex_bibfiles: [book/references.bib]

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

html:
  home_page_in_navbar: true
  extra_footer: An independent companion. The paper's authors have not reviewed or endorsed it.

# With an address here, each chapter gets a button that launches it on Binder.
repository:
  url: ""
  branch: main

launch_buttons:
  notebook_interface: jupyterlab
  binderhub_url: ""
  colab_url: ""

sphinx:
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx_proof
    - sphinx-mathjax-offline
  local_extensions:
    companion: book/_ext
  config:
    nb_custom_formats:
      .py: [jupytext.reads, {fmt: "py:percent"}]
    nb_execution_raise_on_error: true
    nb_execution_show_tb: true
    nb_merge_streams: true
    nb_eval_name_regex: ^[a-zA-Z_][\w.]*$
    myst_heading_anchors: 3
    smartquotes_action: qe  # an option keeps its two hyphens
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_js_files: [enlarge.js, tables.js]
    copybutton_prompt_text: '>>> |\.\.\. '  # an example is copied without its prompts and results
    copybutton_prompt_is_regexp: true
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    autodoc_member_order: bysource
    autodoc_typehints: description
    autodoc_typehints_description_target: documented
    napoleon_google_docstring: false
    napoleon_attr_annotations: false
