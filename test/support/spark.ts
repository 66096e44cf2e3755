import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { classPathWith } from './maven.ts';
import { pythonWith } from './python.ts';
import { runProgram } from './tool-cache.ts';

const LAKE_JARS = [
  'org.apache.iceberg:iceberg-spark-runtime-4.1_2.13:1.12.0',
  ...['spark_4.1_2.13', 'storage', 'kernel-api', 'kernel-defaults', 'kernel-unitycatalog'].map(
    (name) => `io.delta:delta-${name}:4.4.1`,
  ),
  'io.unitycatalog:unitycatalog-client:0.6.0',
  'io.unitycatalog:unitycatalog-hadoop:0.6.0',
];

const SETTINGS = {
  'spark.master': 'local[1]',
  'spark.ui.enabled': 'false',
  'spark.driver.bindAddress': '127.0.0.1',
  'spark.sql.session.timeZone': 'UTC',
  'spark.sql.shuffle.partitions': '1',
  'spark.databricks.delta.snapshotPartitions': '1',
  'spark.sql.extensions':
    'io.delta.sql.DeltaSparkSessionExtension,org.apache.iceberg.spark.extensions.IcebergSparkSessionExtensions',
  'spark.sql.catalog.spark_catalog': 'org.apache.spark.sql.delta.catalog.DeltaCatalog',
};

export function lakeClassPath(): Promise<string> {
  return classPathWith('spark-lake', LAKE_JARS);
}

/** The program and the environment in which `SparkSession.builder.getOrCreate()` has Delta and Iceberg. */
export async function lakeSpark(): Promise<{ python: string; env: NodeJS.ProcessEnv }> {
  const [python, jars] = await Promise.all([pythonWith('spark', ['pyspark==4.1.2']), lakeClassPath()]);
  const settings = Object.entries({ ...SETTINGS, 'spark.driver.extraClassPath': jars });
  const PYSPARK_SUBMIT_ARGS = `${settings.map(([key, value]) => `--conf '${key}=${value}'`).join(' ')} pyspark-shell`;
  return { python, env: { ...process.env, SPARK_LOCAL_IP: '127.0.0.1', PYSPARK_PYTHON: python, PYSPARK_SUBMIT_ARGS } };
}

/** Runs a script with `lakeSpark`, and gives what it printed. The script adds its own Iceberg catalog. */
export async function runLakeSpark(script: string, args: string[] = []): Promise<string> {
  const { python, env } = await lakeSpark();
  // Spark leaves a warehouse folder where it runs.
  const cwd = mkdtempSync(join(tmpdir(), 'veer-spark-'));
  try {
    return (await runProgram(python, [script, ...args], { cwd, env, maxBuffer: 2 ** 28 })).stdout;
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}
