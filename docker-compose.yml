# make docker-run, make docker-test and make docker-cluster start these as the host's user.
# INPUT and OUTPUT are paths inside this folder, which every container mounts as /project.

x-spark: &spark
  build:
    context: .
    args:
      HOST_UID: ${HOST_UID:-1000}
      HOST_GID: ${HOST_GID:-1000}
  volumes:
    - .:/project
  init: true

services:
  sample:
    <<: *spark
    command: python3 examples/sample_graph.py build/demo/edges.csv

  run:
    <<: *spark
    depends_on:
      sample:
        condition: service_completed_successfully
    command: >
      hlp-spark run "${INPUT:-build/demo/edges.csv}" "${OUTPUT:-build/demo/result}"
      --overwrite ${OPTIONS:-}

  test:
    <<: *spark
    command: python3 -m pytest

  master:
    <<: *spark
    command: >
      spark-class org.apache.spark.deploy.master.Master
      --host ${MASTER_HOST:-master} --port ${MASTER_PORT:-7077}
    ports:
      - 127.0.0.1:8080:8080

  worker-1: &worker
    <<: *spark
    depends_on:
      - master
    command: >
      spark-class org.apache.spark.deploy.worker.Worker --cores 1 --memory 1g
      spark://${MASTER_HOST:-master}:${MASTER_PORT:-7077}

  worker-2: *worker

  submit:
    <<: *spark
    depends_on:
      sample:
        condition: service_completed_successfully
      worker-1:
        condition: service_started
      worker-2:
        condition: service_started
    # The workers cannot look up the name of a one-off container, so it gives its address.
    command: >
      sh -c 'exec spark-submit --conf spark.driver.host="$${SPARK_LOCAL_IP:-$$(hostname -i)}" "$$@"' sh
      --master spark://${MASTER_HOST:-master}:${MASTER_PORT:-7077}
      --executor-memory 1g --conf spark.sql.shuffle.partitions=2
      --py-files dist/hlp_spark.zip jobs/run_hlp.py
      "${INPUT:-build/demo/edges.csv}" "${OUTPUT:-build/demo/result}"
      --overwrite ${OPTIONS:-}
