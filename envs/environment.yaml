# What the jobs import, for --software-deployment-method conda. Pins follow requirements.txt.
channels:
  - conda-forge
dependencies:
  - python=3.11 # Later versions may have no wheels for these pins.
  - pip
  - pip:
      - highspy==1.16.1
      - markdown-it-py==4.4.0
      - matplotlib==3.11.2
      - numba==0.68.1
      - numpy==2.4.6
      - openpyxl==3.1.5
      - ortools==9.15.6755
      - pandas==3.1.2
      - pulp==3.3.2
      - scipy==1.17.1
      - seaborn==0.13.2
      - tabulate==0.10.0
      - tqdm==4.70.2
