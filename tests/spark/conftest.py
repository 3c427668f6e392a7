import os
import shutil
import sys

import pyarrow as pa
import pytest

from ..tools import needs


@pytest.fixture(scope="package")
def session():
    needs("pyspark", "install the extra `spark`")
    needs(bool(shutil.which("java") or os.environ.get("JAVA_HOME")), "Spark needs Java 17 or later")
    from pyspark.sql import SparkSession

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        settings = {
            "spark.driver.bindAddress": "127.0.0.1",
            "spark.driver.host": "127.0.0.1",
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
            "spark.sql.shuffle.partitions": "3",
            "spark.sql.execution.arrow.maxRecordsPerBatch": "700",
        }
        started = SparkSession.builder.master("local[2]").config(map=settings).getOrCreate()
        started.sparkContext.setLogLevel("OFF")
        yield started
        started.stop()


@pytest.fixture
def distribute(session):
    def make(frame, partitions=3):
        return session.createDataFrame(pa.Table.from_pandas(frame, preserve_index=False)).repartition(partitions)

    return make
