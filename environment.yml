# For conda users. In this folder:
#   conda env create && conda activate relmodels && jupyter-book build .
name: relmodels
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - jupyter-book>=1.0.4.post1,<2
  - lifelines>=0.30.3
  - matplotlib>=3.8
  - nbval>=0.11
  - numpy>=2.0
  - pandas>=2.2,<3
  - pytest>=8.4
  - scipy>=1.15
  - pip
  - pip:
      - -e .[book,test]
