# conda env create -f environment.yml && conda activate evlab
# pip installs the libraries, so that the versions are those of constraints.txt.
name: evlab
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.15
  - pip
  - pip:
      - --constraint constraints.txt
      - bokeh>=3.8
      - cvxpy>=1.9.3
      - ipykernel>=7.3
      - ipywidgets>=8.1
      - jinja2>=3.1.5
      - joblib>=1.5
      - jupyter-client>=8.10
      - jupyterlab>=4.4
      - llvmlite>=0.45
      - matplotlib>=3.10.7
      - numba>=0.62,<0.69
      - numpy>=2.2
      - pandas>=3.0.2
      - papermill>=2.7
      - pyarrow>=21
      - pydantic>=2.11
      - pyscipopt>=6.0
      - python-calamine>=0.11
      - pyzmq>=25
      - scipy>=1.16
      - seaborn>=0.13.2
      - tqdm>=4.67
      - typer>=0.20
      - xlsxwriter>=3.2
      - networkx>=3.4
      - openpyxl>=3.1
      - psutil>=6
      - pytest>=8
      - pytest-xdist>=3.6.1
      - pyyaml>=6
      - --editable .
