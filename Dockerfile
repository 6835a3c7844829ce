ARG PYTHON_IMAGE=python:3.11-slim
FROM ${PYTHON_IMAGE}

ENV PATH=/opt/cellpact/bin:$PATH PYTHONUNBUFFERED=1 PIP_NO_CACHE_DIR=1 CELLPACT_DIR=/cluster

# The dependencies come first, so that a change to the code does not install them again.
COPY pyproject.toml /src/
RUN python -m venv /opt/cellpact \
 && python -c "import tomllib; print(*tomllib.load(open('/src/pyproject.toml', 'rb'))['project']['dependencies'], sep='\n')" > /src/needs.txt \
 && pip install -r /src/needs.txt

COPY . /src
# A new volume takes its owner from the folder it is mounted on, so nothing has to run as root.
RUN pip install --no-deps /src && rm -r /src \
 && useradd --uid 10001 cellpact \
 && install -d -o cellpact /cluster \
 && install -d -o cellpact -m 700 $(seq -f /private/%g 64) \
 && cd /cluster && install -d -o cellpact -m 700 .driver no1 no2 no3 no4 no5

USER cellpact
CMD ["cellpact", "--help"]
