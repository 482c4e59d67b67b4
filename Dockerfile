FROM spark:4.1.2-scala2.13-java17-python3-ubuntu

USER root
# A user with the host's ids, so that what is written to the project's folder is the host user's.
# Hadoop also refuses to run as an id that has no name.
ARG HOST_UID=1000
ARG HOST_GID=1000
RUN groupadd --non-unique --gid "$HOST_GID" hlp \
    && useradd --non-unique --create-home --uid "$HOST_UID" --gid "$HOST_GID" hlp

COPY pyproject.toml README.md /tmp/project/
COPY hlp_spark /tmp/project/hlp_spark
RUN python3 -m pip install --no-cache-dir --upgrade pip \
    && python3 -m pip install --no-cache-dir pyspark==4.1.2 "/tmp/project[test]" \
    && rm -r /tmp/project

COPY jobs /opt/hlp-spark/jobs

ENV PATH="/opt/spark/bin:$PATH" SPARK_WORKER_DIR=/tmp/spark-work
USER hlp
WORKDIR /project
# Spark's own entry point stays: Kubernetes needs it, and it passes any other command through.
