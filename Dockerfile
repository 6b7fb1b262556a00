# docker build -t dlba .
# docker run --rm --shm-size=1g --user "$(id -u)" -v "$PWD:/results" dlba
ARG BASE=docker.io/library/debian:12-slim
FROM ${BASE}

COPY . /opt/dlba
RUN DLBA_MPI=debian PIP_NO_CACHE_DIR=1 bash /opt/dlba/jobs/setup.sh \
    && /opt/dlba/.venv/bin/python -m compileall -q -x '/\.venv/' /opt/dlba \
    && apt-get clean && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 1000 --create-home dlba \
    && install -d -o dlba -g dlba /results

# Containers may not read each other's memory, which Open MPI would try and then complain about.
# With --user there is no home folder for Matplotlib's list of fonts.
ENV PATH=/opt/dlba/.venv/bin:$PATH \
    MPLCONFIGDIR=/tmp/matplotlib \
    OMPI_MCA_btl_vader_single_copy_mechanism=none

USER 1000
WORKDIR /results

# mpirun passes USR1 on, so that `docker stop` saves the study. After TERM it kills its ranks.
STOPSIGNAL SIGUSR1
ENTRYPOINT ["dlba"]
CMD ["run", "hangar", "--ranks", "auto"]
