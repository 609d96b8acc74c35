import assert from "node:assert/strict";
import { test } from "node:test";
import { wheelhouse } from "../harness/downloads.ts";
import { needs, which } from "../harness/process.ts";
import { playground, py, wheelsIn } from "./rig.ts";

const JOB = py`
  import numpy
  from pyspark import SparkConf, SparkContext

  def work(size):
      import os
      return int(numpy.trace(numpy.eye(size) * size)), os.environ["PEX"]

  settings = {"spark.ui.enabled": "false", "spark.driver.host": "127.0.0.1", "spark.local.dir": "tmp"}
  with SparkContext("local[2]", "job", conf=SparkConf().setAll(settings.items())) as context:
      print(*context.parallelize([2, 3], 2).map(work).collect())
`;

test("PySpark runs a numpy job in workers that are a pex", async (t) => {
  if (!needs(t, which("java"), "a Java runtime")) return;
  const ground = playground(t);
  const pex = await ground.pex("env.pex", { wheels: wheelsIn(wheelhouse(["pyspark==3.5.7", "numpy==2.2.6"])) });
  ground.write({ "job.py": JOB });
  // The driver is the pex too, by the other way in, and finds Spark's scripts and jars in its own wheel.
  const env = {
    PYSPARK_PYTHON: "./env.pex",
    SPARK_LOCAL_IP: "127.0.0.1",
    JAVA_TOOL_OPTIONS: "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
  };
  assert.equal(await ground.output([ground.python, pex, "job.py"], { env }), `(4, '${pex}') (9, '${pex}')`);
});
